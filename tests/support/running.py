"""Running algorithms as a script would."""

import processing
from qgis.core import QgsProcessingFeedback


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines = []
        self.warnings = []

    def pushInfo(self, message):
        self.lines.append(message)

    def pushWarning(self, message):
        self.lines.append(message)
        self.warnings.append(message)

    def reportError(self, message, fatalError=False):
        self.lines.append(message)


class Results(dict):
    log = ""
    warnings = ""


def run_algorithm(algorithm, feedback=None, **parameters):
    feedback = feedback or Feedback()
    results = Results(processing.run(f"orekrige:{algorithm}", parameters, feedback=feedback))
    results.log, results.warnings = "\n".join(feedback.lines), "\n".join(feedback.warnings)
    return results
