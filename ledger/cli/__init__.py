"""The `clearledger` command: its verbs, flags and printing. The work itself belongs in `ledger.api`.

Exit status is 0, 1 for a refusal or a failed check, and 2 for a wrong call.
"""

import gc
import sys
from collections.abc import Sequence

from ledger.cli import auditing, keeping, proving, reconciling, serving, viewing
from ledger.cli.verbs import drop_output, parser, say
from ledger.model.refusal import Refusal

VERBS = [*keeping.VERBS, *viewing.VERBS, *proving.VERBS, *auditing.VERBS, *reconciling.VERBS, *serving.VERBS]


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    chosen = words[0] if words else ""
    if arguments is None:  # the work makes millions of small objects and few cycles, and a load also keeps them
        gc.set_threshold(2_000_000 if chosen == "load" else 200_000)
    options = parser(VERBS, chosen).parse_args(words)
    try:
        return int(options.run(options) or 0)
    except Refusal as refusal:
        for each in (refusal, *refusal.others):
            say(f"refused: {each}")
    except BrokenPipeError:
        drop_output()
        return 0
    except OSError as error:
        say(f"refused: {error.filename or 'output'}: {error.strerror}")
    except KeyboardInterrupt:
        say("interrupted; nothing was left half written")
        return 130
    finally:
        if arguments is None:  # Python would search a large state for cycles, and free it, only to exit
            gc.freeze()
    return 1
