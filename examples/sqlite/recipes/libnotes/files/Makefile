PREFIX ?= /usr/local

libnotes.a: notes.o
	$(AR) rcs $@ $^

notes.o: notes.h

install: libnotes.a
	install -D -m 644 libnotes.a $(DESTDIR)$(PREFIX)/lib/libnotes.a
	install -D -m 644 notes.h $(DESTDIR)$(PREFIX)/include/notes.h
	install -d $(DESTDIR)$(PREFIX)/lib/pkgconfig
	sed 's|@PREFIX@|$(PREFIX)|; s|@VERSION@|$(VERSION)|' libnotes.pc.in > $(DESTDIR)$(PREFIX)/lib/pkgconfig/libnotes.pc

.PHONY: install
