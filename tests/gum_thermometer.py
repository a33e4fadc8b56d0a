"""The thermometer of JCGM 100:2008, table H.6: its readings T and corrections B, in °C."""

import numpy as np

T = np.array(
    [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.01, 26.511]
)
B = -np.array([171, 169, 166, 159, 164, 165, 156, 157, 159, 161, 160]) / 1000
