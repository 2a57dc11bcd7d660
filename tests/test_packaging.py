"""The wheel holds every folder of the source."""

import tomllib


def test_every_folder_with_code_or_data_is_packaged(root):
    settings = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    folders = {
        ".".join([package, *path.parent.relative_to(root / top).parts]): path.parent
        for package, top in settings["package-dir"].items()
        for path in (root / top).rglob("*.py")
    }
    assert sorted(settings["packages"]) == sorted(folders)
    shipped = {
        path
        for package, patterns in settings["package-data"].items()
        for pattern in patterns
        for path in folders[package].glob(pattern)
    }
    files = (path for top in settings["package-dir"].values() for path in (root / top).rglob("*.*"))
    assert {path for path in files if path.suffix not in (".py", ".pyc")} == shipped
