"""The interface that users' scripts and models are written against, as a flat list of facts."""

import inspect

from qgis.core import QgsApplication

from orekrige import core


def interface():
    for algorithm in QgsApplication.processingRegistry().providerById("orekrige").algorithms():
        for parameter in algorithm.parameterDefinitions():
            options = parameter.options() if parameter.type() == "enum" else ()
            yield f"{algorithm.name()} {parameter.name()} {parameter.type()}"
            yield from (f"{algorithm.name()} {parameter.name()} {number} {own}" for number, own in enumerate(options))
        yield from (f"{algorithm.name()} returns {output.name()}" for output in algorithm.outputDefinitions())
    for name in core.__all__:
        member = getattr(core, name)
        yield f"core {name}"
        classes = [own for own in getattr(member, "__mro__", ()) if own.__module__.startswith("orekrige")]
        functions = [(name, vars(own)["__init__"]) for own in classes if "__init__" in vars(own)]
        functions += [(f"{name}.{own}", getattr(member, own)) for own in ("fit", "predict") if hasattr(member, own)]
        for title, function in functions if classes else [(name, member)]:
            for position, own in enumerate(inspect.signature(function).parameters.values()):
                if own.kind is not own.VAR_KEYWORD and own.name != "self":
                    yield f"core {title} {'keyword' if own.kind is own.KEYWORD_ONLY else position} {own.name}"
