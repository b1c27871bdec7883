"""Splits iCalendar text into components and their properties, whose values stay text.

`icalendar` parses each line. Its parser of whole files is not used, since it reads `PT24H` as `P1D`, and
drops or merges events when a BEGIN or END line is missing.
"""

import re
from dataclasses import dataclass, field

from icalendar.parser import Contentline

from app.files.errors import FileError, quoted


@dataclass(frozen=True, slots=True)
class Property:
    """One line, such as `DTSTART;TZID=Europe/Berlin:20260302T090000`."""

    name: str
    parameters: dict[str, str]
    value: str
    line: str


@dataclass(slots=True)
class Component:
    """What stands between a BEGIN line and its END line."""

    kind: str
    properties: dict[str, list[Property]] = field(default_factory=dict)
    children: list["Component"] = field(default_factory=list)
    bad_lines: list[str] = field(default_factory=list)

    def all(self, name: str) -> list[Property]:
        return self.properties.get(name, [])

    def text(self, name: str) -> str:
        """The first value of a property, on one line. It is empty if there is none."""
        found = self.all(name)
        return " ".join(found[0].value.split()) if found else ""

    def descendants(self, kind: str) -> list["Component"]:
        found = []
        for child in self.children:
            found += [child] if child.kind == kind else child.descendants(kind)
        return found

    def to_ical(self) -> str:
        lines = [each.line for same_name in self.properties.values() for each in same_name]
        children = [child.to_ical() for child in self.children]
        return "\r\n".join([f"BEGIN:{self.kind}", *lines, *children, f"END:{self.kind}"])

    def title(self) -> str:
        """What a message calls this component, such as `the event 'Standup'`."""
        if self.kind != "VEVENT":
            return "the calendar" if self.kind == "VCALENDAR" else f"the part {quoted(self.kind)}"
        if name := self.text("SUMMARY") or self.text("UID"):
            return f"the event {quoted(name)}"
        if start := self.text("DTSTART"):
            return f"the event that starts at {quoted(start)}"
        return "the event with no SUMMARY or UID"


def read_calendars(text: str) -> list[Component]:
    """The calendars in a file. Raises FileError unless its BEGIN and END lines pair up."""
    file = Component("")
    unclosed = [file]
    lines = _unfolded_lines(text)
    for number, line in enumerate(lines, 1):
        current = unclosed[-1]
        try:
            parsed = _parse_line(line)
        except ValueError:
            current.bad_lines.append(line)
            continue
        kind = parsed.value.upper()
        if parsed.name == "BEGIN":
            if kind in ("VEVENT", "VCALENDAR") and any(each.kind == "VEVENT" for each in unclosed):
                raise _no_end_error(unclosed)
            unclosed.append(Component(kind))
            current.children.append(unclosed[-1])
        elif parsed.name == "END":
            # Some programs misspell the last line, which loses nothing.
            ends_file = number == len(lines) and current.kind == "VCALENDAR" and kind != "VEVENT"
            if current is file or (kind != current.kind and not ends_file):
                raise _unpaired_end_error(unclosed, kind)
            unclosed.pop()
        else:
            current.properties.setdefault(parsed.name, []).append(parsed)
    if len(unclosed) > 1:
        raise _no_end_error(unclosed)
    return _checked_calendars(file)


def _unfolded_lines(text: str) -> list[str]:
    """The lines that are not blank, each joined with its continuations and without spaces at its ends."""
    # A lone CR ends lines only if it ends the first. In other files it is a stray character in some text.
    if re.match(r"[^\r\n]*\r+[^\r\n]", text):
        text = re.sub(r"\r\n?", "\n", text)
    unfolded = re.sub(r"\n[ \t]", "", text.replace("\r", ""))
    return list(filter(None, map(str.strip, unfolded.split("\n"))))


def _parse_line(line: str) -> Property:
    name, parameters, value = Contentline(line).parts()  # type: ignore[no-untyped-call]
    texts = {key.upper(): ",".join(v) if isinstance(v, list) else str(v) for key, v in parameters.items()}
    return Property(name.upper(), texts, value.strip(), line)


def _checked_calendars(file: Component) -> list[Component]:
    """The file's calendars, provided that nothing around their events could be a lost event or zone."""
    for part in file.children:
        if part.kind != "VCALENDAR":
            raise FileError.because(f"{part.title()} stands after END:VCALENDAR")
    for part in (file, *file.children):
        if part.bad_lines:
            raise FileError.because(f"the calendar has the unreadable line {quoted(part.bad_lines[0])}")
        if "DTSTART" in part.properties:
            raise _no_begin_error(part)
    return file.children


def _no_end_error(unclosed: list[Component]) -> FileError:
    missing = quoted(f"END:{unclosed[-1].kind}")
    return FileError.because(f"{_innermost_event(unclosed).title()} is cut off: it has no line {missing}")


def _no_begin_error(holder: Component) -> FileError:
    """The refusal for an event whose lines were taken for those of the component around it."""
    return FileError.because(f"{Component('VEVENT', holder.properties).title()} has no line 'BEGIN:VEVENT'")


def _unpaired_end_error(unclosed: list[Component], kind: str) -> FileError:
    if any(each.kind == kind for each in unclosed[1:]):
        return _no_end_error(unclosed)
    current = unclosed[-1]
    if kind == "VEVENT" and current.properties.keys() & {"UID", "SUMMARY", "DTSTART"}:
        return _no_begin_error(current)
    events = current.descendants("VEVENT")
    place = f"after {events[-1].title()}" if events else f"in {_innermost_event(unclosed).title()}"
    return FileError.because(f"the line {quoted(f'END:{kind}')} {place} has no BEGIN that matches it")


def _innermost_event(unclosed: list[Component]) -> Component:
    """The event that is being read, or else the innermost component."""
    return next((each for each in reversed(unclosed) if each.kind == "VEVENT"), unclosed[-1])
