"""A Griffe extension that shows the parts of docstrings which come from records of options."""

import inspect
import pkgutil

import griffe

_DECORATORS = ("qdevito.options.takes", "qdevito.options.documented")


class GeneratedDocstrings(griffe.Extension):
    """Griffe reads source files, and so does not see what a decorator adds."""

    def on_instance(self, *, obj, **_):
        """Take the docstring of a decorated function or class from the imported one."""
        if any(decorator.callable_path in _DECORATORS for decorator in getattr(obj, "decorators", ())):
            module, _, name = obj.path.rpartition(".")
            obj.docstring.value = inspect.getdoc(pkgutil.resolve_name(f"{module}:{name}"))
