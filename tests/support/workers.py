import pickle

from soil_monitor.engine.parallel import Threads


def _sent(value):
    return pickle.loads(pickle.dumps(value))


class Elsewhere:
    """Two workers that get and return only what survives pickling, as on a cluster."""

    def map(self, function, shared, items):
        return map(_sent, Threads(2).map(*_sent((function, shared)), map(_sent, items)))
