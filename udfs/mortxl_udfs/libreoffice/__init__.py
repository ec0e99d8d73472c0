"""LibreOffice Calc: Basic wrappers call a bridge script, which talks to a worker process."""
