# Build from the repository's root: pyinstaller --noconfirm packaging/hsu.spec
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

root = Path(SPECPATH).parent
analysis = Analysis(
    [str(root / "hsu_app" / "__main__.py")],
    pathex=[str(root)],
    # rasterio's data holds GDAL's and PROJ's tables; without them no CRS can be written.
    datas=[(str(root / "resources"), "hsu_app/resources"), *collect_data_files("rasterio")],
    # Compiled modules import these, where PyInstaller cannot see it.
    hiddenimports=[
        *collect_submodules("rasterio", lambda name: ".rio" not in name),
        "isal.igzip_lib",
    ],
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
    excludes=[
        *("dask", "distributed", "hypothesis", "mypy", "pytest", "sklearn", "tkinter"),
        *("IPython", "pandas", "rioxarray", "xarray"),  # only a notebook needs these
    ],
    # The kernels' cache is keyed by their source text, so they are shipped as text.
    module_collection_mode={"solvers": "py"},
)
program = EXE(PYZ(analysis.pure), analysis.scripts, exclude_binaries=True, name="hsu")
COLLECT(program, analysis.binaries, analysis.datas, name="hsu")
