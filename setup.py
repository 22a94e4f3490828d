"""Builds the cffi extension, and ships the C trees inside the package."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithCSources(build_py):
    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        for tree in ("csrc", "firmware_sim"):
            shutil.copytree(tree, Path(self.build_lib, "edgeecg", f"_{tree}"), dirs_exist_ok=True)


setup(
    cffi_modules=["edgeecg/core/native/build.py:builder"],
    cmdclass={"build_py": BuildWithCSources},
)
