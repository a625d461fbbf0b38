"""Settings that follow from the rest of a recipe, and its housekeeping tasks."""
from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

import bakelib.files
import bakelib.graph
import bakelib.sources
import bb.build
import bb.utils
from bb.fetch2.files import empty, remove

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

_LEAVE_THE_TREE_ALONE = (
    'do_populate_sysroot', 'do_populate_runtime', 'do_install_all', 'do_build', 'do_clean', 'do_cleansstate',
    'do_cleanall', 'do_listtasks')
_PREPARE_SOURCES = ('do_fetch', 'do_unpack', 'do_patch')


def finish(d: DataSmart) -> None:
    grant_downloads(d)
    settle_source_directory(d)
    apply_package_config(d)
    # In the class, the flag would be expanded with the configuration, and every build would need Python for that.
    d.setVarFlag('BAKEBOX_RUNTIME_NAMES', 'vardepvalue', '${BAKEBOX_RUNTIME_NAMES}')
    deploys = enable_deploy(d)
    before = bakelib.graph.predecessors(d)
    for task in before:
        if task not in _LEAVE_THE_TREE_ALONE and (deploys or task != 'do_deploy'):
            prepare_task(task, before, d)
    if stages_more_than_the_image(d):
        bb.build.addtask('do_populate_sysroot', None, 'do_compile', d)


def uses_work_directory(task: str, d: DataSmart) -> bool:
    return task not in _LEAVE_THE_TREE_ALONE or (task == 'do_populate_sysroot' and stages_more_than_the_image(d))


def rewinds(d: DataSmart) -> bool:
    """A work directory that the user has moved elsewhere may hold their own files."""
    is_own = bakelib.files.is_within('/bakebox/work', d.getVar('WORKDIR'))
    return is_own and bool(bb.utils.to_boolean(d.getVar('BAKEBOX_REWIND')))


def rewind_folder(d: DataSmart) -> str:
    return f'{d.getVar("T")}/rewind'


def progress_folder(d: DataSmart) -> str:
    return f'{d.getVar("T")}/progress'


def reserved_paths(d: DataSmart) -> set[str]:
    """What rewinding leaves alone: logs, the user's own mounts, and declared outputs, which the engine looks after."""
    outputs = [path for task in bb.build.listtasks(d) for path in (d.getVarFlag(task, 'outputs') or '').split()]
    with open('/proc/self/mountinfo', errors='surrogateescape') as table:
        mounts = [re.sub(r'\\(\d{3})', lambda code: chr(int(code[1], 8)), line.split(' ')[4]) for line in table]
    inside = os.path.normpath(d.getVar('WORKDIR')) + '/'
    paths: list[str] = [os.path.normpath(path) for path in (d.getVar('T'), *outputs, *mounts)]
    return {path for path in paths if path.startswith(inside)}


def grant_downloads(d: DataSmart) -> None:
    """A recipe with only local files needs no more than its one container."""
    if not bakelib.sources.remote_urls(d):
        return
    d.setVarFlag('do_fetch', 'network', '1')
    d.appendVarFlag('do_fetch', 'mounts', ' ${DL_DIR}:rw')
    d.appendVarFlag('do_unpack', 'mounts', ' ${DL_DIR}')
    # Set here, and left unexpanded, so that a floating revision is looked up only if the recipe is built.
    d.setVarFlag('BAKEBOX_REVISIONS', 'vardepvalue', '${@bb.fetch2.get_hashvalue(d)}')


def settle_source_directory(d: DataSmart) -> None:
    source = d.getVar('S')
    if not bakelib.files.is_within(d.getVar('WORKDIR'), source):
        d.appendVarFlag('do_unpack', 'file-checksums', ' ${S}:True')
        d.setVar('BAKEBOX_SOURCE_FOLDER', '${S}')
    elif not bakelib.files.is_within(d.getVar('UNPACKDIR'), source):
        # As in S = "${WORKDIR}/git", from before there was an UNPACKDIR.
        d.setVar('UNPACKDIR', '${WORKDIR}')


def apply_package_config(d: DataSmart) -> None:
    """PACKAGECONFIG[feature] is "arguments if enabled, arguments if not, DEPENDS if enabled"."""
    features = d.getVarFlags('PACKAGECONFIG') or {}
    enabled = d.getVar('PACKAGECONFIG').split()
    for name in sorted(set(enabled) - set(features)):
        bb.warn(f'PACKAGECONFIG names {name}, but the recipe has no PACKAGECONFIG[{name}]')
    for name in sorted(set(features) - {'doc'}):
        with_it, without_it, depends, *_ = (part.strip() for part in f'{features[name]},,'.split(','))
        d.appendVar('PACKAGECONFIG_CONFARGS', f' {with_it if name in enabled else without_it}')
        if name in enabled:
            d.appendVar('DEPENDS', f' {depends}')


def enable_deploy(d: DataSmart) -> bool:
    if not (d.getVar('do_deploy', False) or '').strip():
        d.setVarFlag('do_deploy', 'noexec', '1')
        return False
    d.appendVar('BAKEBOX_MOUNTS', ' ${DEPLOY_DIR}/${PN}:${DEPLOYDIR}:rw')
    d.appendVarFlag('do_deploy', 'outputs', ' ${DEPLOYDIR}')
    return True


def prepare_task(task: str, before: dict[str, list[str]], d: DataSmart) -> None:
    if not d.getVarFlag(task, 'dirs', False):
        d.setVarFlag(task, 'dirs', '${B}' if 'do_unpack' in bakelib.graph.ancestors(task, before) else '${WORKDIR}')
    d.appendVarFlag(task, 'vardeps', ' BAKEBOX_REWIND BB_DEFAULT_UMASK')
    if task not in _PREPARE_SOURCES and d.getVarFlag(task, 'python', False):
        d.appendVarFlag(task, 'vardeps', ' base_environment')
    # Restoring do_install brings back ${D} but not ${B}.
    if 'do_install' in before[task] and not d.getVarFlag(task, 'noexec'):
        bb.build.addtask(task, None, 'do_compile', d)


def stages_more_than_the_image(d: DataSmart) -> bool:
    """The recipe's own staging code may read ${B}, so neither a restored nor an unchanged ${D} is enough for it."""
    task = 'do_populate_sysroot'
    body = [line.strip() for line in (d.getVar(task, False) or '').splitlines() if line.strip()[:1] not in ('', '#')]
    hooks = (d.getVar('SYSROOT_PREPROCESS_FUNCS'), d.getVarFlag(task, 'prefuncs'), d.getVarFlag(task, 'postfuncs'))
    is_built_in = len(body) == 1 and f'base_{task}' in body[0]
    return 'do_compile' in bb.build.listtasks(d) and (not is_built_in or any((hook or '').strip() for hook in hooks))


def use_native_names(d: DataSmart) -> None:
    """The variant that BBCLASSEXTEND makes depends on, and provides, the native variants of what the recipe names."""
    if 'native' not in (d.getVar('BBCLASSEXTEND') or '').split():
        return
    own = d.getVar('PN')
    for variable in ('DEPENDS', 'PROVIDES'):
        names = [name.removesuffix('-native') + '-native' for name in bb.utils.explode_deps(d.getVar(variable) or '')]
        # A recipe may well use its own native variant to build itself.
        d.setVar(variable, ' '.join(name for name in names if name != own or variable == 'PROVIDES'))


def clean(d: DataSmart) -> None:
    work, logs = d.getVar('WORKDIR'), d.getVar('T')
    empty(os.path.dirname(d.getVar('STAMP')))
    remove(*(entry.path for entry in os.scandir(work) if not bakelib.files.is_within(entry.path, logs)))
    remove(rewind_folder(d), progress_folder(d))
    if os.path.isdir(d.getVar('DEPLOYDIR')):
        empty(d.getVar('DEPLOYDIR'))


def list_tasks(d: DataSmart) -> None:
    tasks = sorted(bb.build.listtasks(d))
    width = max(map(len, tasks))
    bb.plain('\n'.join(f'{task:{width}}  {d.getVarFlag(task, "doc") or ""}'.rstrip() for task in tasks))
