"""Install holodish as a user would, outside the checkout, and run it.

A plain install from the wheel, and one from the local git URL, must each run `demo` and `reduce`. With the
hardware extra they must run `build` and `flash --dry-run`. The git URL installs the last commit.
"""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(folder: Path, *command: str | Path, status: int = 0) -> str:
    print("  ", *(Path(word).name if isinstance(word, Path) else word for word in command), flush=True)
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != status:
        sys.exit(f"exit status {done.returncode}, not {status}:\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def check(folder: Path, url: str) -> None:
    venv.create(folder / "venv", with_pip=True)
    holodish = folder / "venv/bin/holodish"
    install = (folder / "venv/bin/pip", "install", "--quiet", "--constraint", ROOT / "constraints.txt")

    run(folder, *install, f"holodish @ {url}")
    run(folder, holodish, "demo", "-o", "demo")
    run(folder, holodish, "simulate", "--antenna", "small", "-o", "sim")
    run(folder, holodish, "reduce", "sim/beam.csv", "--antenna", "small", "-o", "out")
    if "pip install" not in run(folder, holodish, "build", "-o", "bitstream", status=2):
        sys.exit("without its extra, build must say how to install it")

    run(folder, *install, f"holodish[hardware] @ {url}")
    run(folder, holodish, "build", "-o", "bitstream")
    run(folder, holodish, "flash", "--dry-run")
    for pattern in ("demo/**/report.html", "out/report.html", "bitstream/*.bin"):
        if not any(folder.glob(pattern)):
            sys.exit(f"{pattern} was not written")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        run(ROOT, sys.executable, "-m", "build", "--wheel", "--outdir", scratch)
        (wheel,) = Path(scratch).glob("*.whl")
        git_url = "git+" + ROOT.as_uri().replace("://", "://localhost", 1)  # Older pips insist on a host.
        for name, url in (("wheel", wheel.as_uri()), ("git", git_url)):
            print(f"From the {name} URL:")
            (Path(scratch) / name).mkdir()
            check(Path(scratch) / name, url)
    print("Both installations work.")


if __name__ == "__main__":
    main()
