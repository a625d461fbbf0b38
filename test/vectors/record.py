"""Fills in the expected values of the vectors by running BitBake.

Logic that exists in both TypeScript and Python is tested against the JSON files in this folder, by
vectors.test.js and test_vectors.py. To add a case, write its inputs in the file, then run:

    python3 test/vectors/record.py CHECKOUT_OF_2.18 CHECKOUT_OF_2.8
    npx prettier --write test/vectors

Files for logic that BitBake does not have are written by hand, and say so in their `source`.
"""

import contextlib
import hashlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

CONFIGURATION = '''
BBFILES = "${TOPDIR}/*.bb"
CACHE = "${TOPDIR}/tmp/cache"
STAMP = "${TOPDIR}/tmp/stamps/${PN}"
T = "${TOPDIR}/tmp/logs"
BB_SIGNATURE_HANDLER = "basichash"
'''


@contextlib.contextmanager
def updating(name):
    path = Path(__file__).with_name(f'{name}.json')
    vectors = json.loads(path.read_text())
    yield vectors
    path.write_text(json.dumps(vectors) + '\n')


def answer(function, *arguments):
    """What the function returns, or "error" if it raises."""
    try:
        return function(*arguments)
    except Exception:
        return 'error'


def record_functions(checkout):
    sys.path.insert(0, f'{checkout}/lib')
    import bb.cache
    import bb.checksum
    import bb.utils

    with updating('versions') as vectors:
        for case in vectors['order']:
            order = bb.utils.vercmp_string(case['a'], case['b'])
            case['expected'] = (order > 0) - (order < 0)
        for case in vectors['constraints']:
            case['expected'] = [
                answer(bb.utils.vercmp_string_op, version, vectors['wanted'], case['operator'])
                for version in vectors['candidates']
            ]
    with updating('dependency-lists') as vectors:
        for case in vectors['cases']:
            case['names'] = bb.utils.explode_deps(case['text'])
            case['constraints'] = answer(bb.utils.explode_dep_versions2, case['text'])
    with updating('booleans') as vectors:
        for case in vectors['cases']:
            case['expected'] = bool(bb.utils.to_boolean(case['value']))
    with updating('recipe-ids') as vectors:
        for case in vectors['cases']:
            case['id'] = bb.cache.realfn2virtual(case['file'], case['variant'], case['multiconfig'])
    with updating('file-checksums') as vectors, tempfile.TemporaryDirectory() as root:
        for name in vectors['files']:
            write(Path(root, name), name)
        for case in vectors['cases']:
            flag = ' '.join(f'{root}/{name}:{exists}' for name, exists in case['listed'].items())
            found = bb.checksum.FileChecksumCache().get_checksums(flag, 'app', vectors['excluded'])
            case['expected'] = [[path.removeprefix(f'{root}/'), md5] for path, md5 in found]


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def write_project(root, vectors):
    """A recipe for each case, and one for each of the recipes that cases depend on."""
    write(root / 'conf/bitbake.conf', CONFIGURATION)
    write(root / 'classes/base.bbclass', 'do_build() {\n:\n}\naddtask build\n')
    for name in vectors['files']:
        write(root / name, name)
    for pn, file in vectors['recipes'].items():
        write(root / file, f'PN = "{pn}"\ndo_build() {{\necho {pn}\n}}\n')
    for case in vectors['cases']:
        setup = case['setup']
        listed = ' '.join(f'{root}/{name}:True' for name in setup.get('listed', []))
        depends = ' '.join(f'{pn}:do_build' for pn in setup.get('depends', []))
        lines = [
            f'PN = "{case["name"]}"',
            f'do_build[file-checksums] = "{listed}"',
            f'do_build[depends] = "{depends}"',
            'do_build[nostamp] = "1"' if setup.get('nostamp') else '',
        ]
        write(root / f'{case["name"]}.bb', '\n'.join(lines) + '\n')
        if 'forced' in setup:
            write(root / f'tmp/stamps/{case["name"]}.do_build.taint', setup['forced'])


def checksums(vectors, listed):
    """The files that a task lists. As in BitBake, `/./` follows the name of a listed folder."""
    return [
        {
            'path': f'/layer/{entry}' + name[len(entry) :].replace('/', '/./', 1),
            'md5': hashlib.md5(name.encode()).hexdigest(),
        }
        for entry in listed
        for name in vectors['files']
        if name == entry or name.startswith(f'{entry}/')
    ]


def record_task_hashes(checkout, vectors):
    """Has BitBake sign a small project, and reads the signature files that it writes."""
    with tempfile.TemporaryDirectory() as directory:
        root, bitbake = Path(directory), [sys.executable, '-B', f'{checkout}/bin/bitbake']
        options = {'cwd': root, 'env': {**os.environ, 'BBPATH': directory}, 'text': True}
        write_project(root, vectors)
        release = subprocess.check_output([*bitbake, '--version'], **options).split()[-1]
        targets = [case['name'] for case in vectors['cases']]
        subprocess.check_call([*bitbake, '-q', '-S', 'none', *targets], **options)
        for case in vectors['cases']:
            [file] = root.glob(f'tmp/stamps/{case["name"]}.do_build.sigdata.*')
            signature = json.loads(subprocess.check_output(['zstd', '-dc', file]))
            dependencies = [
                {
                    'label': f'{pn}:do_build',
                    'id': f'/layer/{vectors["recipes"][pn]}:do_build',
                    'unihash': signature['runtaskhashes'][f'{pn}:do_build'],
                }
                for pn in case['setup'].get('depends', [])
            ]
            case.setdefault('releases', {})[release] = {
                'baseHash': signature['basehash'],
                'dependencies': dependencies,
                'files': checksums(vectors, case['setup'].get('listed', [])),
                'taint': signature.get('taint', ''),
                'expected': signature['taskhash'],
            }


if __name__ == '__main__':
    sys.dont_write_bytecode = True
    checkouts = [os.path.abspath(argument) for argument in sys.argv[1:]]
    record_functions(checkouts[0])
    with updating('task-hashes') as task_hashes:
        for each in checkouts:
            record_task_hashes(each, task_hashes)
