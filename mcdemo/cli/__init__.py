"""The `mcdemo` command: it opens the app, or repairs files."""

import io
import runpy
import sys
from collections.abc import Sequence
from importlib.metadata import version

from mcdemo.cli.terminal import say
from mcdemo.errors import InputError
from mcdemo.resources import APP

_HELP = """\
usage: mcdemo [STREAMLIT FLAGS]
       mcdemo inpaint IN... -o OUT [--mask FILE] [--find-damage] ...
       mcdemo remove-occlusions IN... -o OUT [--reference N] ...

See, teach and use robust low-rank recovery of pictures.

  mcdemo                            open the app in a browser; Ctrl-C ends it
  mcdemo --server.port 8600         the same, on another port
  mcdemo --server.address 0.0.0.0   serve it to the network, with no login
  mcdemo inpaint --help             repair picture files without the app
  mcdemo remove-occlusions --help   take passers-by out of several photographs
  mcdemo --version

Any other flag goes to Streamlit; `streamlit run --help` lists them."""


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0, 1 if a file failed, 2 if the command cannot be used, and 130 if interrupted."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # the help has Greek letters, and not every console does
    try:
        if words[:1] == ["inpaint"]:
            return _inpaint(words[1:])
        if words[:1] == ["remove-occlusions"]:
            return _remove_occlusions(words[1:])
        if "-h" in words or "--help" in words:
            print(_HELP)
        elif "--version" in words:
            print(f"mcdemo {version('mcdemo')}")
        elif words and not words[0].startswith("-"):
            raise InputError(
                f"There is no command '{words[0]}'. "
                "Use `mcdemo` for the app, `mcdemo inpaint`, or `mcdemo remove-occlusions`."
            )
        else:
            _open_app(words)
    except InputError as error:
        say(f"mcdemo: error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _inpaint(words: list[str]) -> int:
    # The decoders are slow to import. Here, a Ctrl-C that falls in that time is caught.
    from mcdemo.cli.arguments import read_request
    from mcdemo.cli.batch import repair_all
    from mcdemo.cli.frames import restore_clip

    request = read_request(words)
    return 0 if (restore_clip if request.layout == "frames" else repair_all)(request) else 1


def _remove_occlusions(words: list[str]) -> int:
    from mcdemo.cli.burst import merge, read_request

    return 0 if merge(read_request(words)) else 1


def _open_app(flags: list[str]) -> None:
    """The server runs in this process, so signals reach it and no child can be left behind."""
    sys.argv = ["streamlit", "run", str(APP), *flags]
    runpy.run_module("streamlit", run_name="__main__")
