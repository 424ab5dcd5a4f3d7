"""A pytest plugin for the acceptance checks, whose harness can give a guard the same port twice."""

import harness

from ports import free_address

harness.free_address = free_address
