"""Which recipes and system libraries belong in an image."""
from __future__ import annotations

import os
import re
from typing import Iterable, Optional

import bakelib.elf
import bakelib.rootfs
import bb
from bakelib.rootfs import Item, Recipe, Tree


def provider_of(name: str, staged: list[Recipe]) -> Optional[Recipe]:
    """None for a name that is assumed to be provided, or is a native tool's. The planner refused any other."""
    named = [recipe for recipe in staged if name in recipe.record['packages']]
    matched = [recipe for recipe in staged if any(re.match(pattern, name) for pattern in recipe.record['patterns'])]
    return next(iter([recipe for recipe in named if recipe.name == name] or named or matched), None)


def built_against(recipe: Recipe, staged: list[Recipe]) -> list[Recipe]:
    found = [recipe]
    for each in found:
        wanted = set(each.record['depends'])
        found += [other for other in staged if other not in found and wanted.intersection(other.record['provides'])]
    return found[1:]


def needs_in(items: Iterable[tuple[str, Item]]) -> list[tuple[str, Item, bakelib.elf.Needs]]:
    contents = ((path, item, bakelib.rootfs.content_of(item)) for path, item in items)
    return [(path, item, needs) for path, item, file in contents if file and (needs := bakelib.elf.needs_of(file))]


def find_library(tree: Tree, name: str, path: str, needs: bakelib.elf.Needs, recipe: Recipe) -> Optional[Item]:
    """As the loader would, for the program at `path`."""
    own = [re.sub(r'\$ORIGIN|\$\{ORIGIN\}', lambda _: os.path.dirname(path), each) for each in needs.search_path]
    system = sorted({os.path.dirname(each) for each in recipe.record['libraries'].values()})
    directories = [*own, *system, '/lib', '/usr/lib', '/lib64', '/usr/lib64']
    return next(filter(None, (bakelib.rootfs.file_at(tree, os.path.join(each, name)) for each in directories)), None)


def add_recipes(tree: Tree, top: Recipe, staged: list[Recipe], excluded: list[str]) -> list[Recipe]:
    """The recipe, its RDEPENDS, and each of their DEPENDS that has a shared library which one of them is linked to."""
    included = [top]
    for recipe in included:
        bakelib.rootfs.add_recipe(tree, recipe, excluded)
        wanted = [provider_of(name, staged) for name in recipe.record['requires']]
        own = [(path, item) for path, item in tree.items() if item.recipe is recipe]
        linked = {name for path, _, needs in needs_in(own) for name in needs.libraries
                  if not find_library(tree, name, path, needs, recipe)}
        wanted += [other for other in built_against(recipe, staged)
                   if linked.intersection(map(os.path.basename, other.files.getnames()))]
        for other in wanted:
            if other and other not in included:
                included.append(other)
    return included


def add_system_file(tree: Tree, recipe: Recipe, place: str) -> list[tuple[str, Item]]:
    """Gives it with its path, if it is new."""
    item = Item(recipe.system.getmember(place[1:]), recipe, recipe.system)
    path = bakelib.rootfs.add_missing(tree, place, item)
    return [(path, item)] if tree[path] is item else []


def refuse_other_toolchain(found: Item, recipe: Recipe) -> None:
    place = f'/{found.info.name}'
    own = recipe.record['system'].get(place)
    if bakelib.rootfs.is_system(found) and own and own['sha256'] != found.recipe.record['system'][place]['sha256']:
        raise bb.BBHandledException(
            f'{found.recipe.name} and {recipe.name} need different versions of {place}, since different images built '
            'them. Build both in one image, or link one of them statically.')


def add_system_libraries(tree: Tree) -> None:
    """From the image that built each program, where no recipe supplies them."""
    anywhere = {os.path.basename(path) for path in tree}
    pending = needs_in(sorted(tree.items()))
    for path, item, needs in pending:
        recipe = item.recipe
        for name in filter(None, [needs.interpreter, *needs.libraries]):
            found, place = find_library(tree, name, path, needs, recipe), recipe.record['libraries'].get(name)
            if found:
                refuse_other_toolchain(found, recipe)
            elif place:
                pending += needs_in(add_system_file(tree, recipe, place))
                if name.startswith('/'):
                    bakelib.rootfs.add_missing(tree, name, bakelib.rootfs.made_up(recipe, link=place))
            elif os.path.basename(name) not in anywhere:
                bb.warn(f'{path} of {recipe.name} needs {name}, which is not in the image. '
                        'Add the recipe that has it to RDEPENDS.')
