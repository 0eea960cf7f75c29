"""What pyproject.toml cannot say: every file in modules/ is a program."""

from pathlib import Path

from setuptools import find_packages, setup

programs = sorted(path.stem for path in Path("modules").glob("sf*.py"))

setup(
    packages=[*find_packages("lib"), "groundroll.programs"],
    package_dir={"groundroll": "lib/groundroll", "groundroll.programs": "modules"},
    package_data={"": ["py.typed", "*.onnx", "*.html", "*.css", "*.js"]},
    entry_points={
        "console_scripts": [f"{name}=groundroll.programs.{name}:main" for name in programs]
    },
)
