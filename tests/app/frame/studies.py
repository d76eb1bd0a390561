"""Work for the tests of studies. A worker process imports it."""

import os
import time

from crrlens.errors import CrrLensError


def paid(context, rule):
    context.progress(1, 2, "Half way")
    seen = context.keep("from the server", lambda: "computed again")
    result = context.keep(("named", rule), lambda: context.under(rule).real_case)
    return os.getpid(), seen, result


def endless(context):
    while True:
        context.progress(1, 3, str(os.getpid()))
        time.sleep(0.02)


def refusing(context):
    raise CrrLensError("Add `bids`.")


def quick(context):
    return "done"
