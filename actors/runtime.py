"""The Ray runtime. Importing this module does not import Ray, which reads its network settings on import."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from phralign.engine.runtime import Runtime
from phralign.engine.storage.store import Store
from phralign.options import Resources

from .start import existing_ray, local_ray


@contextmanager
def open_ray(resources: Resources, store: Store) -> Iterator[Runtime]:
    is_local = resources.ray == "local"
    with local_ray(resources.workers) if is_local else existing_ray(str(resources.ray)):
        from .cluster import RayRuntime

        with closing(RayRuntime(store, is_local)) as runtime:
            yield runtime
