from tuner.circuit.parameter import parse_parameter


def test_standard_values_are_those_of_iec_60063():
    def values(**keys):
        return parse_parameter({"value": 1, **keys}).standard_values().tolist()

    assert values(min=1, max=10, series="e12") == [1, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2, 10]
    assert values(min=95, max=110, series="E96") == [95.3, 97.6, 100, 102, 105, 107, 110]
    assert values(min="0.3 pF", max="0.46 pF", step="0.05 pF") == [3e-13, 3.5e-13, 4e-13, 4.5e-13]
