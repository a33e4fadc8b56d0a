"""The two baselines: a bare load of the files, and the night as a laboratory would script it."""

import io
import tomllib
from pathlib import Path

import GTC
import pandas as pd
import statsmodels.api as sm
from sqlalchemy import Engine


def read_all(root: Path) -> pd.DataFrame:
    paths = sorted(root.glob("inbox/*/*/*.csv"))
    keys = [(path.parts[-3], path.parts[-2], path.stem) for path in paths]
    table = pd.concat(map(pd.read_csv, paths), keys=keys, names=["method", "instrument", "date"])
    table.columns = ["reference", "reading"]
    return table.reset_index(level=[0, 1, 2])


def bare_load(root: Path, engine: Engine) -> None:
    text = io.StringIO()
    read_all(root).to_csv(text, header=False, index=False)
    with engine.begin() as connection:
        connection.exec_driver_sql(
            "CREATE TABLE bare (method text, instrument text, date date, x float, reading float)"
        )
        cursor = connection.connection.cursor()
        with cursor.copy("COPY bare FROM STDIN (FORMAT csv)") as copy:
            copy.write(text.getvalue())


def scripted_night(root: Path, engine: Engine) -> pd.DataFrame:
    """to_sql, GTC point by point, and a statsmodels line for each calibration. It has no CMCs."""
    table = read_all(root)
    table.to_sql("reading", engine, index=False, chunksize=50_000)
    kelvin = {
        path.stem: float(tomllib.loads(path.read_text("utf-8"))["inputs"]["d_t"]["half_width"][:-2])
        for path in root.glob("methods/*.toml")
    }
    results = []
    fits = []
    for key, rows in table.groupby(["method", "instrument", "date"]):
        for x, readings in rows.groupby("reference")["reading"]:
            error = (
                GTC.type_a.estimate(readings.tolist())
                - (x + GTC.ureal(0.0004 * x / 500, 0.0001 + 0.0005 * x / 500))
                - GTC.ureal(0, GTC.type_b.uniform(0.0001))
                + GTC.ureal(0, GTC.type_b.uniform(0.0005))
                + x * 11.5e-6 * GTC.ureal(0, GTC.type_b.uniform(kelvin[key[0]]))
            )
            k = GTC.reporting.k_factor(error.df, 95.45)
            results.append((*key, x, error.x, error.u, k * error.u))
        x = rows["reading"].to_numpy()
        y = (rows["reference"] - rows["reading"]).to_numpy()
        fit = sm.OLS(y, sm.add_constant(x)).fit()
        fits.append((*key, *fit.params, *fit.bse))
    names = ["method", "instrument", "date"]
    result_table = pd.DataFrame(results, columns=[*names, "reference", "value", "u", "U"])
    result_table.to_sql("result", engine, index=False, chunksize=50_000)
    pd.DataFrame(fits, columns=[*names, "a", "b", "u_a", "u_b"]).to_sql("fit", engine, index=False)
    return result_table
