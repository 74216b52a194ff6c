import argparse
from importlib import import_module

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="See docs/benchmarks.md.")
parser.add_argument("which", choices=("speed", "accuracy", "completion", "scale", "window"))
import_module(f"benchmarks.{parser.parse_args().which}").main()
