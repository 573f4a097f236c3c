"""Tests that need system programs or root skip without them, unless `.ci/run` provided them."""

import os
import shutil

import pytest


def require(condition, reason):
    if not condition:
        if os.environ.get("TESTBED_NO_SKIPS"):
            pytest.fail(reason)
        pytest.skip(reason)


def find_program(name, package):
    path = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"]))
    require(path, f"{name} is not installed (Debian package {package})")
    return path
