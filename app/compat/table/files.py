"""Released names of the file readers."""

MODULES = {
    "app.files.columns": "app.files.field_names",
    "app.files.doubts": "app.files.ambiguity",
    "app.files.finding": "app.files.column_mapping",
    "app.files.lengths": "app.files.durations",
    "app.files.looks": "app.files.type_inference",
    "app.files.needs": "app.files.period_reader",
    "app.files.selection": "app.files.row_filters",
    "app.files.vocabulary": "app.files.header_synonyms",
    "app.files.unpacking.confined": "app.files.unpacking.parent",
    "app.files.unpacking.events": "app.files.unpacking.calendar_events",
    "app.files.unpacking.text": "app.files.unpacking.csv_text",
}

NAMES = {
    "app.files.column_mapping": {"find_layout": "map_columns"},
    "app.files.durations": {
        "Length": "ParsedDuration",
        "SECONDS": "SECONDS_PER_UNIT",
        "read_length": "read_duration",
    },
    "app.files.field_names": {
        "column_named": "field_for_header",
        "is_plain": "has_canonical_headers",
        "locate_columns": "locate_canonical_columns",
        "probably_meant": "suspected_field",
    },
    "app.files.header_synonyms": {
        "USUAL": "FULL_MATCH",
        "LOOSE": "PARTIAL_MATCH",
        "BARE": "GENERIC_DATE",
        "hints_at_a_length": "suggests_duration",
        "meanings": "candidate_fields",
        "means_something_else": "is_unrelated_to_period",
        "names_the_last_day": "is_inclusive_end",
        "unit_named": "duration_unit_of",
        "words_of": "split_words",
    },
    "app.files.overview": {"ShownRow": "PreviewRow"},
    "app.files.period_reader": {"Needs": "PeriodReader"},
    "app.files.periods": {
        "BackwardsError": "EndBeforeStartError",
        "DisagreementError": "DurationMismatchError",
        "Period": "DemandPeriod",
        "Timing": "StepCalendar",
    },
    "app.files.row_checks": {
        "missing_places": "missing_locations",
        "misshapen_rows": "ragged_rows",
        "repeated_ids": "duplicate_ids",
    },
    "app.files.row_filters": {
        "RowTest": "RowPredicate",
        "leave_out": "drop_non_bookings",
        "row_test": "where_predicate",
        "selected": "apply_where",
        "ways_around": "suggest_filters",
    },
    "app.files.table": {"MAX_STUDIED_COLUMNS": "MAX_INFERRED_COLUMNS", "Table": "TextTable"},
    "app.files.type_inference": {
        "ORDERS": "DATE_ORDERS",
        "instant": "to_epoch_s",
        "is_spelt_length": "is_duration_with_unit",
        "is_written_date": "is_formatted_date",
    },
    "app.files.unpacking.parent": {
        "Job": "UnpackJob",
        "Outcome": "UnpackResult",
        "too_costly": "resource_limit_error",
    },
}

MEMBERS = {
    "app.files.cells": {"CellReader": {"lengths": "durations", "note": "add_problem"}},
    "app.files.layout": {
        "Layout": {
            "by_own_names": "canonical_only",
            "free": "unmapped_positions",
            "is_open": "is_undecided",
            "start": "start_field",
        },
    },
    "app.files.period_reader": {"PeriodReader": {"amounts": "steps_and_quantities"}},
    "app.files.table": {"TextTable": {"lacks": "missing_column_error"}},
}
