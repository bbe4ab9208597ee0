"""Starts the `crmcore` command from outside the package, so that it can catch a failed import.

Python itself would exit with status 1, which the command keeps for "not certified".
"""

import traceback


def main() -> int:
    try:
        from crmcore import cli
    except Exception:
        traceback.print_exc()
        return 3
    return cli.main()
