# Builds a recipe from a folder on the host, which do_patch copies into ${S} in place of the upstream sources and patches.
# `--source` inherits this in any project, so it needs nothing of the built-in layer and reads the same in both dialects.

def local_source_is_plain(url):
    """Whether it is a local file that is only copied, such as a configuration file."""
    if not url.startswith('file://'):
        return False
    name, *parameters = url.split(';')
    if {'unpack=0', 'unpack=no', 'unpack=false', 'apply=no'} & set(parameters):
        return True
    packed = ('.patch', '.diff', '.tar', '.tgz', '.tbz', '.tbz2', '.txz', '.zip', '.gz', '.bz2', '.xz', '.zst', '.lz', '.7z')
    return not name.endswith(packed) and 'apply=yes' not in parameters

def local_source_use(d, tree):
    tasks = bb.build.listtasks(d)
    d.setVar('LOCAL_SOURCE_DIR', tree)
    d.setVar('SRC_URI', ' '.join(filter(local_source_is_plain, (d.getVar('SRC_URI') or '').split())))
    if not os.path.normpath(d.getVar('S') or '.').startswith(d.getVar('WORKDIR') or '/'):
        d.setVar('S', '${WORKDIR}/local-source')
        d.delVarFlag('do_unpack', 'file-checksums')
        d.delVar('BAKEBOX_SOURCE_FOLDER')
    if 'do_patch' not in tasks:
        bb.build.addtask('do_patch', 'do_configure do_compile do_install do_build', 'do_fetch do_unpack', d)
    # Nothing is downloaded, and what the recipe adds to do_unpack expects the upstream sources.
    d.delVarFlag('do_fetch', 'network')
    for task in ('do_fetch', 'do_unpack'):
        if task in tasks and not d.getVar('SRC_URI'):
            d.setVar(task, '    pass\n')
            d.setVarFlag(task, 'python', '1')
    # Edits run only do_patch again. Whatever runs do_unpack starts from nothing.
    for name in ('S', 'B'):
        if os.path.normpath(d.getVar(name) or '.').startswith('%s/' % d.getVar('WORKDIR')):
            d.appendVarFlag('do_unpack', 'cleandirs', ' ${%s}' % name)
    d.setVar('do_patch', '    local_source_copy(d)\n')
    d.setVarFlags('do_patch', {'func': '1', 'python': '1', 'dirs': '${S}', 'file-checksums': '${LOCAL_SOURCE_DIR}:True'})
    d.delVarFlag('do_patch', 'noexec')

def local_source_entries(d, directory):
    """Parents first. These are the entries that the signature covers."""
    passed_over = (d.getVar('BB_SIGNATURE_LOCAL_DIRS_EXCLUDE') or 'CVS .bzr .git .hg .osc .p4 .repo .svn').split()
    for entry in os.scandir(directory):
        if entry.name in passed_over or os.path.exists(os.path.join(entry.path, '.bakebox')):
            continue
        if entry.is_dir(follow_symlinks=False):
            yield entry
            yield from local_source_entries(d, entry.path)
        elif entry.is_file() or entry.is_symlink():
            yield entry

def local_source_copy(d):
    """What an earlier copy left in ${S} is brought up to date, so that make sees only the edits."""
    import json, shutil
    tree, source = d.getVar('LOCAL_SOURCE_DIR'), d.getVar('S')
    if not os.path.isdir(tree):
        bb.fatal('the source tree %s is not a folder. Check EXTERNALSRC.' % tree)
    if 'bakelib' in globals() and bakelib.unpack.use_source_tree(d, tree):
        return
    record, known, copied = os.path.join(source, '.local-source.json'), {}, {}
    if os.path.exists(record):
        with open(record) as file:
            stored = json.load(file)
        known = stored['files'] if stored.get('version') == 1 else {}
    for entry in local_source_entries(d, tree):
        name, status = os.path.relpath(entry.path, tree), entry.stat(follow_symlinks=False)
        target, is_directory = os.path.join(source, name), entry.is_dir(follow_symlinks=False)
        copied[name] = [] if is_directory else [status.st_ino, status.st_ctime_ns, status.st_size]
        if os.path.lexists(target) and (known.get(name) == copied[name] or is_directory and os.path.isdir(target)):
            continue
        local_source_delete(target)
        if is_directory:
            os.mkdir(target)
        elif entry.is_symlink():
            os.symlink(os.readlink(entry.path), target)
        else:
            shutil.copyfile(entry.path, target)
            os.chmod(target, 0o755 if status.st_mode & 0o100 else 0o644)
    for name in known.keys() - copied.keys():
        local_source_delete(os.path.join(source, name))
    # The signature does not cover times, so a first copy gets a fixed one.
    for name in copied if not known else ():
        os.utime(os.path.join(source, name), (946684800, 946684800), follow_symlinks=False)
    with open(record + '.new', 'w') as file:
        json.dump({'version': 1, 'files': copied}, file)
    os.rename(record + '.new', record)

def local_source_delete(path):
    import shutil
    if os.path.isdir(path) and not os.path.islink(path):
        shutil.rmtree(path)
    elif os.path.lexists(path):
        os.unlink(path)

# The tree's content counts, and not where it is.
local_source_copy[vardepsexclude] = "LOCAL_SOURCE_DIR"
LOCAL_SOURCE_DIR[vardepvalue] = ""

python () {
    tree = d.getVarFlag('BAKEBOX_SOURCE', d.getVar('PN')) or d.getVar('LOCAL_SOURCE_DEFAULT')
    if tree:
        local_source_use(d, os.path.abspath(os.path.join(d.getVar('BAKEBOX_PROJECT_DIR') or '/', tree)))
}
