// How a page asks to be drawn again, or to be left.

/** @type {(notices: Child[], keepsInput: boolean) => Promise<void>} */
let draw = async () => {};

/** @param {typeof draw} drawer */
export function drawWith(drawer) {
  draw = drawer;
}

/** Draws the page afresh, below `notices`. @param {Child[]} notices */
export const redraw = (...notices) => draw(notices, false);

/** The same, but it keeps what has been typed. @param {Child[]} notices */
export const update = (...notices) => draw(notices, true);

/** @param {string} place What follows `#/`. */
export async function go(place) {
  if (location.hash === `#/${place}`) return redraw();
  location.hash = `#/${place}`;
}
