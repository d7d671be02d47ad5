"""The words that people use in headers and cells."""

import re
import unicodedata

# Per role, best first, as `plain` spells them.
ROLE_WORDS = {
    role: tuple(words.split())
    for role, words in {
        "id": "id subject subjectid subjid usubjid patient patientid patid pat pid ptnum ptid "
        "patientno patientnumber patnr person personid individual case caseid participant "
        "participantid recordid studyid mrn",
        "from": "from stateh fromstate statefrom origin originstate startstate currentstate "
        "istate source",
        "to": "to statej tostate stateto destination destinationstate dest endstate nextstate "
        "target",
        "time": "time duration sojourn sojourntime staytime timeinstate lengthofstay los days "
        "weeks months years hours t",
        "entry": "entry entrytime",
        "start": "start tstart starttime timestart startdate datestart startday begin begindate "
        "entrydate datein timein fromdate datefrom validfrom time1 t0",
        "stop": "stop tstop stoptime timestop stopdate datestop stopday end tend endtime timeend "
        "enddate dateend endday exit exittime exitdate dateout timeout todate dateto validto "
        "time2 t1",
        "status": "status event delta observed eventstatus eventindicator censored cens censor "
        "censoring cnsr",
        "trans": "trans transition",
        "state": "state istate currentstate cstate from stage healthstate",
        "event": "event status outcome endpoint endpt to death died dead",
    }.items()
}
_ANY_ROLE = {word for words in ROLE_WORDS.values() for word in words} | {"date"}
UNIT_DAYS = {
    "seconds": 1 / 86400,
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1.0,
    "weeks": 7.0,
    "months": 365.25 / 12,
    "years": 365.25,
}
TIME_WORDS = frozenset({"time", "times", "t", "date", "dt", "datum", "day", "aval", *UNIT_DAYS})
_UNIT_WORDS = {word: unit for unit in UNIT_DAYS for word in (unit, unit[:-1])} | {
    "secs": "seconds", "mins": "minutes", "hrs": "hours", "wks": "weeks", "mos": "months",
    "mths": "months", "yrs": "years",
}  # fmt: skip
del _UNIT_WORDS["second"]
_SPREADSHEET_ERRORS = frozenset(
    {"#n/a", "#na", "#null!", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#spill!", "#calc!"}
)
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "nat", "null", "<na>", ".", "-", "--", "?", "missing"}
    | {"\N{EN DASH}", "\N{EM DASH}", "\\n"}
    | _SPREADSHEET_ERRORS
)
# An empty cell or NA may say that an event never happened. These say that nobody knows.
UNKNOWN = _SPREADSHEET_ERRORS | frozenset(
    {"?", "??", "missing", "unknown", "unk", "nk", "n/k", "nd", "n.d.", "not known", "not done"}
    | {"refused", "not recorded", "not available", "don't know", "unbekannt", "inconnu"}
)
# Among categories these may be real answers; among numbers or dates they cannot be.
NO_VALUE = MISSING | UNKNOWN | {"none"}
ENDLESS = frozenset({"inf", "+inf", "infinity", "+infinity", "\N{INFINITY}"})
CENSORING_WORDS = frozenset(
    {"cens", "censor", "censored", "censoring", "rightcensored", "censure", "zensiert"}
    | {"endoffollowup", "endofstudy", "studyend", "lastfollowup", "lastcontact", "lastseen"}
)
# Entries that some files use for censoring and others for a state.
DOUBTFUL_CENSORING = frozenset(
    {"0", "-1", "-9", "-99", "99", "888", "999", "9999", "c", "alive", "none", "noevent", "ongoing"}
    | {"lost", "ltfu", "losttofollowup", "withdrawn", "dropout"}
)
YES = frozenset({"1", "yes", "y", "true", "t", "event", "observed", "dead", "died", "death"})
NO = frozenset({"0", "no", "n", "false", "f", "noevent", "none", "alive"}) | CENSORING_WORDS
# A status that says that nothing has happened yet, where the others name what did.
STILL_GOING = frozenset(
    {"active", "running", "working", "operating", "ongoing", "current", "present", "open"}
    | {"employed", "inservice", "survived", "living"}
)
_DEATH = {"dead", "death", "died", "deceased", "deces", "decede", "tod", "verstorben", "muerte"}
_DEATH |= {"dth", "dodth", "dod"}
_CAUSES = {"cause", "causes", "reason", "mode", "type", "etype", "failtype", "kind", "cod"}


def words(name: str) -> list[str]:
    """A name's words, in lower case and without accents.

    >>> words("dateOf_Décès2")
    ['date', 'of', 'deces', '2']
    """
    bare = unicodedata.normalize("NFKD", name)
    if not bare.isascii():
        bare = "".join(c for c in bare if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold())


def plain(name: str) -> str:
    """A header or label without case, spaces or punctuation; a negative number keeps its sign."""
    return name if re.fullmatch(r"-\d+", name) else "".join(words(name))


def header_key(name: str) -> str:
    """`plain`, without a unit such as the one in "Time (days)" or "time_days"."""
    parts = words(re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", name))
    if len(parts) > 1 and parts[-1] in UNIT_DAYS:
        parts = parts[: -2 if len(parts) > 2 and parts[-2] == "in" else -1]
    return "".join(parts)


def names_a_role(name: str) -> bool:
    return header_key(name) in _ANY_ROLE


def names_a_subject(name: str) -> bool:
    return header_key(name) in ROLE_WORDS["id"] or bool(
        {"id", "patient", "subject"} & {*words(name)}
    )


def names_a_date(name: str) -> bool:
    return any(re.fullmatch(r"\w*(date|dtm?|datum)|date\w+", word) for word in words(name))


def unit_in(name: str) -> str | None:
    """The unit of time that a header gives.

    >>> unit_in("OS (yrs)"), unit_in("day")
    ('years', 'days')
    """
    return next((_UNIT_WORDS[word] for word in words(name)[::-1] if word in _UNIT_WORDS), None)


def means_unknown(label: str) -> bool:
    """Of a value label, which may be a whole phrase."""
    doubt = r"\b(unknown|missing|refus\w+|know|not (known|recorded|stated|available|assessed))\b"
    return label.casefold() in UNKNOWN or bool(re.search(doubt, label.casefold()))


def means_never(label: str) -> bool:
    """Of a value label on a code that stands in for a time."""
    absent = r"(not applicable|n/a|never|none|no (event|relapse|recurrence|progression)|alive)\b"
    return bool(re.match(absent, label.casefold())) or plain(label) in CENSORING_WORDS


def means_overall_survival(label: str) -> bool:
    """Of an endpoint, whose event is death."""
    return plain(label) in ("os", "overallsurvival", "survival", "surv", "srv")


def includes_death(label: str) -> bool:
    """Of an endpoint such as progression-free survival, whose event may be a death."""
    return bool(re.search(r"\b[a-z]?(pfs|dfs|rfs|efs|mfs|ffs)\b|free surv", " ".join(words(label))))


def names_a_time(name: str) -> bool:
    return any(word in TIME_WORDS or word.endswith("time") for word in words(name))


def means_death(label: str) -> bool:
    found = set(words(label))
    return bool(found & _DEATH) and not found & {"no", "not", "free", "near", "risk"}


def names_a_cause(name: str) -> bool:
    """Of a column that says which event happened, and so need have no entry for none."""
    found = words(name)
    vague = found[-1:] in (["type"], ["kind"], ["mode"])
    of_event = bool({"event", "failure", "fail", "exit", "outcome", "end"}.intersection(found))
    return bool(_CAUSES.intersection(found)) and (of_event or not vague)


def natural_key(label: str) -> tuple[int, float, list[str], str]:
    """Numbers by value, then text with its digits by value.

    >>> sorted(["S10", "10", "S2", "9.5"], key=natural_key)
    ['9.5', '10', 'S2', 'S10']
    """
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", label):
        return 0, float(label), [], label
    parts = re.split(r"([0-9]+)", label.casefold())
    return 1, 0.0, [part.zfill(20) if part.isdigit() else part for part in parts], label


def is_redcap(name: str) -> bool:
    """A column that REDCap adds to say which form or visit a row is."""
    return plain(name).removeprefix("redcap") in ("eventname", "repeatinstrument", "repeatinstance")
