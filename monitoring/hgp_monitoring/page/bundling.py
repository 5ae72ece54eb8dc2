"""Joins JavaScript modules into one script, so that the page is one file and needs no build."""

import re
from collections.abc import Callable
from graphlib import TopologicalSorter

_IMPORT = re.compile(r'^import \{([^}]*)\} from "\./(\w+)\.js";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?(?:function|const) (\w+))", re.MULTILINE)


def bundle(entry: str, read: Callable[[str], str]) -> str:
    """Each module keeps its own scope. Only named imports and exports are understood.

    Raises:
        ValueError: if imports form a cycle, or name something that is not exported.
    """
    sources, waiting = {}, [entry]
    while waiting:
        if (module := waiting.pop()) not in sources:
            sources[module] = read(module)
            waiting += _imported_by(sources[module])
    exports = {module: [m[2] for m in _EXPORT.finditer(text)] for module, text in sources.items()}
    imports = {module: _imported_by(text) for module, text in sources.items()}
    parts = ["const modules = {};"]
    for module in TopologicalSorter(imports).static_order():
        for names, origin in _IMPORT.findall(sources[module]):
            if missing := set(re.findall(r"\w+", names)) - set(exports[origin]):
                raise ValueError(f"{module}.js imports {min(missing)}, which {origin}.js lacks")
        body = _EXPORT.sub(r"\1", _IMPORT.sub(r"const {\1} = modules.\2;", sources[module]))
        parts.append(f"{{\n{body}modules.{module} = {{ {', '.join(exports[module])} }};\n}}")
    return "\n".join(parts)


def _imported_by(source: str) -> list[str]:
    return [origin for _, origin in _IMPORT.findall(source)]
