"""Options, prediction, measurement, verdict. Theory and measurement meet only here."""
