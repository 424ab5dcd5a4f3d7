// Signing in and out.

import { forgetKey, keepKey } from "./api.js";
import { card, el, heading, quiet } from "./dom.js";
import { form, input } from "./forms.js";
import { redraw } from "./navigation.js";

export function signIn() {
  const field = input("API key", { name: "key", type: "password", required: "" });
  const entry = form([field], ["Sign in"], ({ key = "" }) => {
    keepKey(key);
    return redraw();
  });
  const help = quiet(
    "To create a key, run ",
    el("code", {}, "horizon-guard keys create NAME --role ROLE"),
    " with the same store as the guard. The role is viewer, approver or admin.",
  );
  return [heading("Sign in"), card("Your key", help, entry)];
}

export function signOutButton() {
  const button = el("button", { class: "sign-out" }, "Sign out");
  button.addEventListener("click", () => {
    forgetKey();
    redraw();
  });
  return button;
}
