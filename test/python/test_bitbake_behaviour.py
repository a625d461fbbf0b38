"""Small parts of `bb` whose expected results were observed by calling BitBake 2.18."""

import io
import logging
import os
import sys
import time
from unittest import mock

import bb.build
import bb.fetch2
import bb.msg
import bb.utils
from bb.data_smart import DataSmart
from library_support import LibraryTest, Variables


class OwnFetcher(bb.fetch2.FetchMethod):
    """A layer's fetcher, which sets the given attributes on each URL."""

    def __init__(self, attributes):
        self.attributes = attributes

    def urldata_init(self, ud, d):
        vars(ud).update(self.attributes)


class DownloadPaths(LibraryTest):
    def describe(self, parameters='', **attributes):
        self.patch('bb.fetch2.registry.method_for', lambda ud, d: OwnFetcher(attributes))
        return bb.fetch2.FetchData(f'own://host/path{parameters}', Variables(DL_DIR='/dl'))

    def test_the_stamp_and_lock_are_named_after_the_download(self):
        for parameters, attributes, localpath, basename, stem in [
            ('', {'localfile': 'a.tgz'}, '/dl/a.tgz', None, '/dl/a.tgz'),
            ('', {'localfile': 'sub/a.tgz'}, '/dl/sub/a.tgz', None, '/dl/sub/a.tgz'),
            ('', {'localfile': '/git/repo'}, '/git/repo', None, '/dl/repo'),
            ('', {'localfile': '/dl2/repo'}, '/dl2/repo', None, '/dl2/repo'),
            (';localpath=/x/b.tgz', {'localfile': 'a.tgz'}, '/x/b.tgz', 'b.tgz', '/dl/b.tgz'),
            (';localpath=/dl/s/b.tgz', {}, '/dl/s/b.tgz', 'b.tgz', '/dl/s/b.tgz'),
            ('', {'basepath': 'p/q', 'basename': 'n'}, None, 'n', '/dl/p/q'),
            ('', {'basename': 'n'}, None, 'n', '/dl/n'),
        ]:
            with self.subTest(parameters, **attributes):
                ud = self.describe(parameters, **attributes)
                self.assertEqual((ud.localpath, ud.basename), (localpath, basename))
                self.assertEqual((ud.donestamp, ud.lockfile), (f'{stem}.done', f'{stem}.lock'))

    def test_a_fetcher_may_do_without_them(self):
        ud = self.describe(localfile='a.tgz', needdonestamp=False)
        self.assertEqual((ud.localpath, ud.donestamp, ud.lockfile), ('/dl/a.tgz', None, None))

    def test_a_download_needs_a_name(self):
        with self.assertRaisesRegex(bb.fetch2.ParameterError, 'no local name'):
            self.describe()


class TaskEvents(LibraryTest):
    def test_attributes(self):
        d = Variables(PF='app-1.0-r0', PN='app', PV='1.0', FILE='/l/app.bb', BB_CURRENT_MC='arm')
        arguments = ('do_x', 'virtual:native:/l/app.bb', '/t/log')
        shared = {
            'task': 'do_x',
            '_task': 'do_x',
            'taskname': 'do_x',
            '_fn': 'virtual:native:/l/app.bb',
            '_package': 'app-1.0-r0',
            '_mc': 'arm',
            'taskfile': '/l/app.bb',
            'logfile': '/t/log',
            'pn': 'app',
            'pv': '1.0',
        }
        for event, name, own in [
            (bb.build.TaskStarted(*arguments, {'a': '1'}, d), 'Started', {'taskflags': {'a': '1'}}),
            (bb.build.TaskSucceeded(*arguments, d), 'Succeeded', {}),
            (bb.build.TaskFailed(*arguments, d, True), 'Failed', {'errprinted': True}),
        ]:
            expected = {**shared, **own, '_message': f'recipe app-1.0-r0: task do_x: {name}'}
            self.assertEqual({key: getattr(event, key) for key in expected}, expected)
            self.assertEqual((event.getTask(), event.getDisplayName()), ('do_x', name))
            self.assertAlmostEqual(event.time, time.time(), delta=60)


class ScriptLoggers(LibraryTest):
    def test_colour(self):
        for is_terminal, color, coloured in [
            (False, 'auto', False),
            (False, 'always', True),
            (False, 'never', False),
            (True, 'auto', True),
            (True, 'always', True),
            (True, 'never', False),
        ]:
            output = io.StringIO()
            output.isatty = lambda: is_terminal
            bb.msg.logger_create(self.id(), output, color=color).warning('text')
            self.assertEqual('\x1b[' in output.getvalue(), coloured, (is_terminal, color))

    def test_defaults(self):
        logger = bb.msg.logger_create(self.id())
        self.assertIs(logger, logging.getLogger(self.id()))
        self.assertEqual((logger.level, logger.handlers[0].stream), (logging.INFO, sys.stderr))

    def test_earlier_handlers_are_dropped_unless_asked_for(self):
        bb.msg.logger_create(self.id())
        self.assertEqual(len(bb.msg.logger_create(self.id()).handlers), 1)
        logger = bb.msg.logger_create(self.id(), io.StringIO(), logging.ERROR, True)
        self.assertEqual((len(logger.handlers), logger.level), (2, logging.ERROR))


class Nfs(LibraryTest):
    def test_local_directories(self):
        self.assertFalse(bb.utils.is_path_on_nfs('/proc'))
        self.assertFalse(bb.utils.is_path_on_nfs('/proc/no/such'))

    def test_the_nearest_existing_directory_decides(self):
        # A test cannot mount NFS, so a stand-in for `stat` says that one directory is on it.
        answer = f'[ "$last" = "{self.root}/share" ] && echo nfs || echo ext2/ext3'
        self.write('bin/stat', f'#!/bin/sh\nfor last; do :; done\n{answer}\n', 0o755)
        os.makedirs('share/local')
        with mock.patch.dict(os.environ, PATH=f'{self.root}/bin'):
            for path, expected in [
                ('share', True),
                ('share/no/such', True),
                ('share/local/no/such', False),
                ('no/such', False),
            ]:
                self.assertIs(bb.utils.is_path_on_nfs(f'{self.root}/{path}'), expected, path)


class CopiedDatastore(Variables):
    """A copy of a datastore, which has inherited the variable OLD."""

    expandVarref = DataSmart.expandVarref
    setVar = dict.__setitem__

    def localkeys(self):
        return (name for name in self if name != 'OLD')


class ExpandVarref(LibraryTest):
    def test_references_are_replaced_by_the_unexpanded_value(self):
        for parents, inherited in ((False, '${L}/old'), (True, '${ROOT}/l/old')):
            d = CopiedDatastore(OLD='${L}/old', L='${ROOT}/l', A='${L}/x ${L} ${LL} $L', N=['${L}'])
            d.expandVarref('L', parents)
            self.assertEqual(d['A'], '${ROOT}/l/x ${ROOT}/l ${LL} $L')
            self.assertEqual((d['OLD'], d['L'], d['N']), (inherited, '${ROOT}/l', ['${L}']))
