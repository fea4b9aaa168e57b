"""The counts of stages that a result holds. Reading them must not import a simulator."""

COUNTS = {
    "stage_years_counted": "whole years after the warm-up",
    "stage_years": "those years in which the stage, or a deeper one, was ever in force",
    "stage_events": "unbroken spells in the stage or a deeper one",
    "stage_days": "days in the stage or a deeper one",
    "stage_longest": "days of the longest spell",
}
