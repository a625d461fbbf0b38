"""The Python side of the logic that exists in both languages.

vectors.test.js checks the TypeScript side against the same files.
"""

import io
import json
import os
import struct
import tempfile
import unittest
from pathlib import Path
from unittest import mock

from bakebox import release, values
from bakebox.channel import Channel
from bb import cache, checksum, utils
from bb.fetch2.redact import redact
from bb.siggen import SignatureGeneratorBasicHash
from bb.utils.removal import is_protected
from courier import wire


def vectors(name):
    return json.loads(Path(__file__).with_name(f'{name}.json').read_text(encoding='utf-8'))


def answer(function, *arguments):
    """What the function returns, or "error" if it refuses a version constraint."""
    try:
        return function(*arguments)
    except utils.VersionStringException:
        return 'error'


def task_hash(parts):
    task = '/layer/app.bb:do_build'
    generator = SignatureGeneratorBasicHash(mock.Mock(getVar=lambda name: None))
    generator.basehash[task] = parts['baseHash']
    generator.taints[task] = parts['taint']
    generator.file_checksum_values[task] = [(file['path'], file['md5']) for file in parts['files']]
    generator.runtaskdeps[task] = [(each['label'], each['id']) for each in parts['dependencies']]
    generator.taskhash.update((each['id'], each['unihash']) for each in parts['dependencies'])
    return generator.get_taskhash(task, [], None)


class Vectors(unittest.TestCase):
    def test_task_hashes(self):
        for case in vectors('task-hashes')['cases']:
            for version, parts in case['releases'].items():
                with self.subTest(case['name'], release=version):
                    with mock.patch('bb.__version__', version):
                        self.assertEqual(task_hash(parts), parts['expected'])

    def test_file_checksums(self):
        project = vectors('file-checksums')
        with tempfile.TemporaryDirectory() as root:
            for name in project['files']:
                Path(root, name).parent.mkdir(parents=True, exist_ok=True)
                Path(root, name).write_text(name)
            for case in project['cases']:
                flag = ' '.join(f'{root}/{name}:{found}' for name, found in case['listed'].items())
                sums = checksum.FileChecksumCache().get_checksums(flag, 'app', project['excluded'])
                relative = [[path.removeprefix(f'{root}/'), md5] for path, md5 in sums]
                self.assertEqual(relative, case['expected'])

    def test_version_order(self):
        for case in vectors('versions')['order']:
            for left, right, direction in (('a', 'b', 1), ('b', 'a', -1)):
                order = utils.vercmp_string(case[left], case[right])
                self.assertEqual((order > 0) - (order < 0), direction * case['expected'], case)

    def test_version_constraints(self):
        versions = vectors('versions')
        for case in versions['constraints']:
            results = [
                answer(utils.vercmp_string_op, version, versions['wanted'], case['operator'])
                for version in versions['candidates']
            ]
            self.assertEqual(results, case['expected'], case)

    def test_dependency_lists(self):
        for case in vectors('dependency-lists')['cases']:
            with self.subTest(case['text']):
                constraints = answer(utils.explode_dep_versions2, case['text'])
                self.assertEqual(utils.explode_deps(case['text']), case['names'])
                self.assertEqual(constraints, case['constraints'])

    def test_booleans(self):
        for case in vectors('booleans')['cases']:
            self.assertEqual(bool(utils.to_boolean(case['value'])), case['expected'], case)

    def test_truthiness(self):
        listed = vectors('truthiness')
        for expected, key in ((True, 'true'), (False, 'false')):
            for value in listed[key]:
                self.assertEqual(values.encode(value), value)  # TypeScript sees this same value.
                self.assertIs(bool(value), expected, value)

    def test_recipe_ids(self):
        for case in vectors('recipe-ids')['cases']:
            parts = (case['file'], case['variant'], case['multiconfig'])
            self.assertEqual(cache.realfn2virtual(*parts), case['id'])
            self.assertEqual(cache.virtualfn2realfn(case['id']), parts)

    def test_credential_redaction(self):
        redaction = vectors('redaction')
        for text, expected in redaction['hidden'].items():
            self.assertEqual(redact(text), expected)
        for text in redaction['kept']:
            self.assertEqual(redact(text), text)

    def test_features_of_each_release(self):
        for case in vectors('releases')['cases']:
            with mock.patch('bb.__version__', case['release']):
                self.assertEqual(release.has(case['feature']), case['expected'], case)

    def test_protected_directories(self):
        directories = vectors('protected-directories')
        with mock.patch.dict(os.environ, HOME=directories['home']):
            for path in directories['protected']:
                self.assertTrue(is_protected(path), path)
            for path in directories['allowed']:
                self.assertFalse(is_protected(path), path)

    def test_channel_frames(self):
        framing, channel = vectors('channel-frames'), Channel()
        channel.session, channel._pid = framing['session'], framing['pid']
        channel._payload, channel._out = framing['payloadSize'], None
        for case in framing['cases']:
            with mock.patch('os.write') as write:
                channel._write(case['text'].encode())
            written = [call.args[1].hex() for call in write.call_args_list]
            self.assertEqual(written, [frame['bytes'] for frame in case['frames']])

    def test_courier_reads_frames(self):
        for frame in vectors('courier-frames')['frames']:
            data = bytes.fromhex(frame['data'])
            stream = io.BytesIO(bytes.fromhex(frame['header']) + frame['text'].encode() + data)
            with mock.patch('sys.stdin', mock.Mock(buffer=stream)):
                self.assertEqual(list(wire.frames()), [(frame['message'], data)])

    def test_courier_writes_frames(self):
        # Python spaces and escapes JSON differently, so the text is compared by its meaning.
        for frame in vectors('courier-frames')['frames']:
            data = bytes.fromhex(frame['data'])
            with mock.patch.object(wire, '_output', io.BytesIO()) as output:
                wire.send(frame['message'], data)
            header, rest = output.getvalue()[:8], output.getvalue()[8:]
            text_length, data_length = struct.unpack('<II', header)
            self.assertEqual(json.loads(rest[:text_length]), frame['message'])
            self.assertEqual((data_length, rest[text_length:]), (len(data), data))

    def test_courier_paths(self):
        for case in vectors('courier-frames')['paths']:
            self.assertEqual(wire.local(case['wire']), b'files' + case['path'].encode())
