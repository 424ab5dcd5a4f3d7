"""A pytest plugin for the acceptance checks, whose harness can give a guard the same port twice."""

import harness

from ports import address_finder

# Not the ports of this folder's tests, which run at the same time.
harness.free_address = address_finder(range(11_000, 20_000))
