"""Unpacking local files and every kind of archive, hostile ones included."""

import gzip
import io
import os
import stat
import struct
import tarfile
import zipfile

from fetch_support import FetchCase, bb, require

TREE = {'pkg/doc/readme.txt': 'read me'}


def cpio(*members):
    """Each member is a name, a mode and its content."""
    data = b''
    for number, (name, mode, content) in enumerate([*members, ('TRAILER!!!', 0, b'')]):
        fields = (number, mode, 0, 0, 1, 0, len(content), 0, 0, 0, 0, len(name) + 1, 0)
        for part in (
            b'070701' + b''.join(b'%08x' % field for field in fields) + name.encode() + b'\0',
            content,
        ):
            data += part + b'\0' * (-len(part) % 4)
    return data


def rpm(payload):
    header = b'\x8e\xad\xe8\x01\0\0\0\0' + struct.pack('>II', 1, 5) + bytes(21)
    return (
        b'\xed\xab\xee\xdb'.ljust(96, b'\0') + header + bytes(3) + header + gzip.compress(payload)
    )


class ArchiveCase(FetchCase):
    def setUp(self):
        super().setUp()
        self.write('files/pkg/doc/readme.txt', 'read me')


class Formats(ArchiveCase):
    def test_tarballs(self):
        require('gzip', 'bzip2', 'xz', 'zstd', 'lzip')
        suffixes = {
            'cat': 'tar',
            'gzip': 'tar.gz tgz tar.Z',
            'bzip2': 'tar.bz2 tbz tbz2',
            'xz': 'tar.xz txz',
            'zstd': 'tar.zst tzst',
            'lzip': 'tar.lz',
        }
        for program, listed in suffixes.items():
            for suffix in listed.split():
                with self.subTest(suffix):
                    self.sh(f'tar -c pkg | {program} > a.{suffix}', 'files')
                    self.assertEqual(self.unpack(f'file://a.{suffix}'), TREE)

    def test_single_files(self):
        require('gzip', 'bzip2', 'xz', 'zstd', 'lzip')
        for suffix, program in dict(
            gz='gzip', Z='gzip', z='gzip', bz2='bzip2', xz='xz', zst='zstd', lz='lzip'
        ).items():
            with self.subTest(suffix):
                self.sh(f'printf alone | {program} > a.txt.{suffix}', 'files')
                self.assertEqual(self.unpack(f'file://a.txt.{suffix}'), {'a.txt': 'alone'})

    def test_zip(self):
        require('zip', 'unzip')
        self.sh(
            r"zip -qr a.zip pkg; cp a.zip '[a].jar'; printf 'one\r\n' > dos.txt; "
            r"zip -q dos.zip dos.txt",
            'files',
        )
        self.assertEqual(self.unpack('file://a.zip'), TREE)
        self.assertEqual(self.unpack('file://[a].jar'), TREE)
        self.unpack('file://dos.zip;dos=1 file://dos.zip;subdir=raw')
        self.assertEqual(
            [(self.work / name).read_bytes() for name in ('dos.txt', 'raw/dos.txt')],
            [b'one\n', b'one\r\n'],
        )

    def test_7z(self):
        require('7za')
        self.sh('7za a a.7z pkg; tar -cf b.tar pkg; 7za a b.tar.7z b.tar', 'files')
        self.assertEqual(self.unpack('file://a.7z'), TREE)
        self.assertEqual(self.unpack('file://b.tar.7z;striplevel=2'), {'readme.txt': 'read me'})

    def test_deb(self):
        require('dpkg-deb')
        self.write(
            'files/pkg/DEBIAN/control',
            'Package: a\nVersion: 1\nArchitecture: all\nMaintainer: T\nDescription: d\n',
        )
        for name, compression in (('a.deb', 'xz'), ('a.ipk', 'gzip')):
            self.sh(f'chmod -R go=rX pkg; dpkg-deb -Z{compression} --build pkg {name}', 'files')
            self.assertEqual(self.unpack(f'file://{name}'), {'doc/readme.txt': 'read me'})

    def test_rpm(self):
        self.sh('tar -czf inner.tar.gz pkg', 'files')
        inner = (self.root / 'files/inner.tar.gz').read_bytes()
        self.write(
            'files/a.src.rpm',
            rpm(
                cpio(
                    ('./bin/run', 0o100755, b'text'),
                    ('./bin/link', 0o120777, b'run'),
                    ('inner.tar.gz', 0o100644, inner),
                )
            ),
        )
        self.assertEqual(
            sorted(self.unpack('file://a.src.rpm')), ['bin/link', 'bin/run', 'inner.tar.gz']
        )
        self.assertTrue(os.access(self.work / 'bin/run', os.X_OK))
        self.assertEqual(
            sorted(self.unpack('file://a.src.rpm;extract=inner.tar.gz')), ['inner.tar.gz', *TREE]
        )

    def test_damaged_archives(self):
        for suffix in ('tar.gz', 'zip', 'deb', 'rpm', 'gz'):
            self.write(f'files/a.{suffix}', 'not what it claims')
            self.fails(
                f'file://a.{suffix}', f'cannot unpack file://a.{suffix}', bb.fetch2.UnpackError
            )
            self.assertEqual(os.listdir(self.work), [])

    def test_parameters_and_what_each_url_produced(self):
        self.sh("tar -czf a.tgz pkg; cp a.tgz './-$(x)`y`.tgz'", 'files')
        found = self.unpack(
            'file://a.tgz;subdir=v file://a.tgz;striplevel=1 file://a.tgz;unpack=no '
            'file://-$(x)`y`.tgz'
        )
        self.assertEqual(
            sorted(found), ['a.tgz', 'doc/readme.txt', 'pkg/doc/readme.txt', 'v/pkg/doc/readme.txt']
        )
        self.assertEqual(list(self.produced.values()), [['v/pkg'], ['doc'], ['a.tgz'], ['pkg']])
        self.fails('file://a.tgz;striplevel=1,x', 'striplevel must be a whole number')
        self.fails('file://a.tgz;unpack=maybe', 'unpack must be 1 or 0')
        self.fails('file://a.tgz;subdir=${ROOT}/workshop', 'leads outside')

    def test_archives_overlay_one_another_and_keep_modes_and_times(self):
        self.sh(
            'mkdir -p more/pkg/doc; printf new > more/pkg/doc/new.txt; '
            'touch -d @1000 more/pkg/doc/new.txt; '
            'chmod 555 pkg/doc; tar -cf a.tar pkg; tar -C more -cf b.tar pkg',
            'files',
        )
        self.assertEqual(
            self.unpack('file://a.tar file://b.tar'), {**TREE, 'pkg/doc/new.txt': 'new'}
        )
        self.assertEqual(stat.S_IMODE((self.work / 'pkg/doc').stat().st_mode), 0o555)
        self.assertEqual((self.work / 'pkg/doc/new.txt').stat().st_mtime, 1000)


class LocalFiles(ArchiveCase):
    def test_directories_links_and_nested_names(self):
        self.sh('ln -s doc/readme.txt pkg/inner; ln -s pkg/doc/readme.txt outer', 'files')
        self.assertEqual(self.unpack('file://pkg/doc/readme.txt'), TREE)
        self.assertEqual(self.unpack('file://pkg/doc/'), TREE)
        self.unpack('file://pkg file://outer')
        self.assertEqual(
            [(self.work / name).is_symlink() for name in ('pkg/inner', 'outer')], [True, False]
        )
        self.fails('file://absent.txt', f'absent.txt was not found.*{self.root}/files/absent.txt')

    def test_wildcards_only_in_the_legacy_dialect(self):
        self.fails('file://pkg/doc/*.txt', 'no wildcards')
        self.expect_release('1.46.0')
        self.assertEqual(self.unpack('file://pkg/doc/*.txt'), TREE)


class Hostile(ArchiveCase):
    """A member is a name with text, or a name with `-> target`."""

    def setUp(self):
        super().setUp()
        self.outside = self.write('outside/victim', 'intact').parent
        self.attacks = [
            [('../../outside/victim', 'evil')],
            [('a/../../../outside/new', 'evil')],
            [(f'{self.outside}/victim', 'evil')],
            [('link', f'-> {self.outside}'), ('link/victim', 'evil')],
            [('link', '-> ../../outside'), ('./link/new', 'evil')],
            [('link', f'-> {self.outside}/victim'), ('link', 'evil')],
            [('here', '-> .'), ('here/up', '-> ..'), ('up/../outside/victim', 'evil')],
        ]

    def tar(self, name, members):
        with tarfile.open(self.root / 'files' / name, 'w') as archive:
            for path, text in members:
                info = tarfile.TarInfo(path)
                if text[:3] in ('-> ', '=> '):
                    info.type, info.linkname = (
                        tarfile.SYMTYPE if text[0] == '-' else tarfile.LNKTYPE,
                        text[3:],
                    )
                else:
                    info.size = len(text)
                archive.addfile(info, io.BytesIO(text.encode()))

    def modes(self, members):
        return [
            (
                path,
                0o120777 if text.startswith('-> ') else 0o100644,
                text.removeprefix('-> ').encode(),
            )
            for path, text in members
        ]

    def assert_contained(self, urls):
        try:
            self.unpack(urls)
        except bb.fetch2.UnpackError:
            pass
        self.assertEqual(self.contents(self.outside), {'victim': 'intact'})
        self.assertEqual((self.outside / 'victim').stat().st_nlink, 1)
        self.assertLessEqual(set(os.listdir(self.root)), {'files', 'home', 'outside', 'work'})

    def test_tar(self):
        for members in [
            *self.attacks,
            [('hard', f'=> {self.outside}/victim')],
            [('hard', '=> ../../outside/victim')],
        ]:
            with self.subTest(members):
                self.tar('a.tar', members)
                self.assert_contained('file://a.tar')

    def test_zip(self):
        require('unzip')
        for members in self.attacks:
            with self.subTest(members):
                with zipfile.ZipFile(self.root / 'files/a.zip', 'w') as archive:
                    for index, (path, mode, content) in enumerate(self.modes(members)):
                        info = zipfile.ZipInfo('./' * index + path)
                        info.external_attr = mode << 16
                        archive.writestr(info, content)
                self.fails('file://a.zip', 'leads outside the archive')
                self.assert_contained('file://a.zip')

    def test_rpm(self):
        for members in self.attacks:
            with self.subTest(members):
                self.write('files/a.rpm', rpm(cpio(*self.modes(members))))
                self.assert_contained('file://a.rpm')

    def test_7z(self):
        require('7za')
        self.sh(
            f'ln -s {self.outside} link; mkdir d; echo evil > d/victim; 7za a a.7z link d/victim; '
            '7za rn a.7z d/victim link/victim',
            'files',
        )
        self.fails('file://a.7z', 'leads outside the archive')
        self.assert_contained('file://a.7z')

    def test_a_link_from_an_earlier_archive(self):
        self.tar(
            'first.tar', [('link', f'-> {self.outside}'), ('victim', f'-> {self.outside}/victim')]
        )
        self.tar('second.tar', [('link/victim', 'evil'), ('victim', 'evil')])
        self.write('files/victim', 'evil')
        self.write('files/link/victim', 'evil')
        self.write('files/victim.gz', gzip.compress(b'evil'))
        for second in (
            'second.tar',
            'victim',
            'victim.gz',
            'link/victim',
            'link',
            'victim;subdir=link',
        ):
            with self.subTest(second):
                self.assert_contained(f'file://first.tar file://{second}')

    def test_links_that_stay_inside_still_work(self):
        self.tar('first.tar', [('real/a', 'one'), ('link', '-> real')])
        self.tar('second.tar', [('link/b', 'two')])
        self.assertEqual(
            self.unpack('file://first.tar file://second.tar'), {'real/a': 'one', 'real/b': 'two'}
        )
