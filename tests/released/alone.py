"""Runs each piece of code in the JSON on standard input, with no module of a package loaded.

Other libraries stay loaded, since importing those is what takes the time. Prints the failures.
"""

import json
import sys
import traceback


def failures(package, pieces):
    finders = list(sys.meta_path)
    for name, code in pieces.items():
        sys.meta_path[:] = finders
        for loaded in [each for each in sys.modules if each.partition(".")[0] == package]:
            del sys.modules[loaded]
        try:
            exec(code, {})
        except Exception:
            yield name, traceback.format_exc()


if __name__ == "__main__":
    print(json.dumps(dict(failures(sys.argv[1], json.load(sys.stdin)))))
