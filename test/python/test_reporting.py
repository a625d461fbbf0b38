import io

from bb import msg, progress
from library_support import LibraryTest


class Progress(LibraryTest):
    def setUp(self):
        super().setUp()
        self.fired = []
        self.patch('bb.event.fire', lambda event, d: self.fired.append(event.progress))
        self.log = io.StringIO()

    def test_percentages(self):
        handler = progress.BasicProgressHandler(None, outfile=self.log)
        texts = ['5% 10%\n', 'nothing', '\x1b[31m2\x1b[0m0%', '150%']
        for text in texts:
            handler.write(text)
        self.assertEqual((self.fired, self.log.getvalue()), ([0, 10, 20, 100], ''.join(texts)))

    def test_counts(self):
        handler = progress.OutOfProgressHandler(None, r'(\d+)/(\d+)', self.log)
        for text in ('0/0', '1/4 2/4', '3/4'):
            handler.write(text)
        self.assertEqual(self.fired, [0, 50, 75])

    def test_lines_are_filtered_whole(self):
        class Quiet(progress.LineFilterProgressHandler):
            def writeline(self, line):
                return line != 'noise\n'

        handler = Quiet(None, self.log)
        handler.write('old\r\x1b[1mnoise\nke')
        handler.write('pt\n')
        self.assertEqual(self.log.getvalue(), 'kept\n')

    def test_weighted_stages(self):
        with progress.MultiStageProgressReporter(None, [1, 3, 4]) as reporter:
            reporter.next_stage()
            reporter.next_stage(10)
            reporter.update(5)
            reporter.next_stage()
            reporter.update(50)
            reporter.next_stage()
        self.assertEqual(self.fired, [0, 12.5, 31.25, 50, 75, 100])


class Messages(LibraryTest):
    def test_levels_have_their_familiar_names(self):
        output = io.StringIO()
        logger = msg.logger_create('script', output)
        for level in ('DEBUG', 'NOTE', 'PLAIN', 'WARNONCE', 'WARNONCE', '50'):
            logger.log(msg.stringToLevel(level), 'text')
        self.assertEqual(output.getvalue(), 'NOTE: text\ntext\nWARNING: text\nERROR: text\n')

    def test_a_user_configuration_adds_to_a_logger_unless_it_opts_out(self):
        base = {'loggers': {name: {'level': 'NOTE', 'handlers': ['a']} for name in 'xy'}}
        added = {'level': 'ERROR', 'handlers': ['b']}
        merged = msg.mergeLoggingConfig(
            base, {'loggers': {'x': added, 'y': {**added, 'bitbake_merge': False}}}
        )
        self.assertEqual(merged['loggers']['x'], {'level': 20, 'handlers': ['a', 'b']})
        self.assertEqual(merged['loggers']['y']['handlers'], ['b'])
