"""do_image: see classes/image.bbclass."""
from __future__ import annotations

import contextlib
import json
import os
from typing import TYPE_CHECKING, Any

import bakelib.closure
import bakelib.image_settings
import bakelib.oci
import bakelib.rootfs
import bb.utils
from bakelib.rootfs import Recipe, Tree

if TYPE_CHECKING:
    from bb.data_smart import DataSmart


def open_staged(directory: str, opened: contextlib.ExitStack) -> list[Recipe]:
    import tarfile
    recipes = []
    for name in sorted(os.listdir(directory)):
        with open(f'{directory}/{name}/recipe.json') as file:
            record = json.load(file)
        files, system = (opened.enter_context(tarfile.open(f'{directory}/{name}/{kind}.tar', 'r:', encoding='utf-8'))
                         for kind in ('files', 'system'))
        recipes.append(Recipe(name, record, files, system))
    return recipes


def assemble(d: DataSmart, top: Recipe, others: list[Recipe]) -> tuple[Tree, list[Recipe]]:
    tree: Tree = {}
    included = bakelib.closure.add_recipes(tree, top, [top, *others], d.getVar('IMAGE_EXCLUDE').split())
    for recipe in included:
        for path in recipe.record['requested']:
            bakelib.closure.add_system_file(tree, recipe, path)
    if bb.utils.to_boolean(d.getVar('IMAGE_SYSTEM_LIBRARIES')):
        bakelib.closure.add_system_libraries(tree)
    bakelib.rootfs.add_missing(tree, '/tmp', bakelib.rootfs.made_up(top, 0o1777))
    return tree, included


def system_files(tree: Tree) -> list[dict[str, Any]]:
    return [{'path': path, 'recipe': item.recipe.name, **item.recipe.record['system'][f'/{item.info.name}']}
            for path, item in sorted(tree.items()) if bakelib.rootfs.is_system(item)]


def make(d: DataSmart) -> None:
    settings, reference = bakelib.image_settings.settings_of(d), bakelib.image_settings.reference_of(d)
    stem, epoch = os.path.join(d.getVar('IMGDEPLOYDIR'), d.getVar('PN')), int(d.getVar('SOURCE_DATE_EPOCH') or 0)
    with contextlib.ExitStack() as opened:
        [top] = open_staged(d.getVar('RUNTIME_DESTDIR'), opened)
        tree, included = assemble(d, top, open_staged(d.getVar('STAGING_DIR_RUNTIME'), opened))
        bakelib.image_settings.check_program(tree, settings)
        bakelib.rootfs.write(tree, f'{stem}.rootfs.tar', epoch)
    digest = bakelib.oci.write(f'{stem}.oci.tar', f'{stem}.rootfs.tar', reference, settings, epoch)
    contents = {'version': 1, 'tag': reference, 'digest': digest, 'recipes': sorted(each.name for each in included),
                'system': system_files(tree)}
    with open(f'{stem}.contents.json', 'w') as file:
        file.write(json.dumps(contents, indent=2, sort_keys=True) + '\n')
