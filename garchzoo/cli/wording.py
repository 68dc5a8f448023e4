"""Restate the library's advice for someone at the command line, who has flags and no Python arguments."""

import argparse
import re

# Advice that only Python can follow, and what the command offers in its place.
ALTERNATIVES = {
    "gz.load(path, model=": "With the command, fit the series again from its data file.",
    "gz.NUTS(": "With the command, try another --model.",
    "gz.AdaptiveIMH(": "With the command, `garchzoo cross-check` compares the samplers.",
    "np.log(prices)": "With the command, add --kind prices.",
    "gz.fit_many": "With the command, give each series a column and add --all-columns.",
    "regressors=": "The command cannot supply regressors; --model fits the series without them.",
    "stationary=False": "With the command, try another --model, or a part of the file with --first-row.",
}
# The arguments whose flags have another name.
FLAG_NAMES = {"prior_set": "priors"}
# An argument such as thin=2. Text in single quotes is the user's, so it is matched first and left as it is. So is an
# argument that the message already follows with its flag.
_ARGUMENT = re.compile(
    r"(?<!\w)'[^']*'"
    r'|(?<= )(?P<name>[a-z_]+)=(?:"(?P<word>[\w-]+)"|(?P<number>\d(?:[\d,_.]*\d)?))?(?=[ ,.;]|$)(?! \(--)'
)


def for_command(message: str, args: argparse.Namespace) -> str:
    """`message`, with each argument that this command has as a flag written as that flag."""

    def as_flag(match: re.Match[str]) -> str:
        if match["name"] not in vars(args):
            return match[0]
        flag = FLAG_NAMES.get(match["name"], match["name"].replace("_", "-"))
        return f"--{flag} {match['word'] or match['number'] or ''}".rstrip()

    alternatives = [advice for python, advice in ALTERNATIVES.items() if python in message]
    if args.command == "compare" and re.search("more draws|another sampler", message):
        alternatives.append("To do so, save a fit with `garchzoo fit --out`, and compare the saved fits.")
    return " ".join([_ARGUMENT.sub(as_flag, message), *alternatives])
