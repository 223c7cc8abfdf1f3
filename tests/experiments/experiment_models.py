"""Grammars whose results are known in closed form, for testing experiments."""

# A pole whose height after n years is n times `shoot`. Each run leaves a line in `log`.
POLE = """
parameter a = 2.0 between 0, 10;
parameter b = 3.0 between 0, 10;
parameter c = 1.0 between 0, 10;
parameter nodes = 4 between 1, 40;
parameter noise = 0.0 between 0, 1;
parameter lean = False;
parameter fate = "live" among "live", "raise", "exit", "crash", "crash once", "hang";
parameter log = "";

python {
    import os, time
    from pathlib import Path

    def begin():
        if log:
            with open(log, "a") as file:
                print(a, fate, file=file)
        first_time = bool(log) and Path(log).read_text().count(fate) == 1
        if fate == "crash" or (fate == "crash once" and first_time):
            os._exit(3)
        if fate == "hang" and first_time:
            time.sleep(120)
        if fate == "exit":
            raise SystemExit(4)
        return 1 / (fate != "raise")
}

module A(year: int);
derivation length: 3;
Start: { begin(); produce A(1); }
A(year) --> F((SHOOT) * (1 + noise * normal(0, 1))) A(year + 1);
"""


def pole(folder, shoot="a * b", name="pole.l"):
    (folder / name).write_text(POLE.replace("SHOOT", shoot), encoding="utf-8")
    return folder / name


def logged(log):
    return log.read_text().splitlines() if log.exists() else []
