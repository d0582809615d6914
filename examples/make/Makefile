# The C example without CMake.
MOAC ?= moac
CFLAGS ?= -O2 -march=native

main: ../c/main.c decode.c decode.h
	$(CC) $(CFLAGS) -fopenmp -I. ../c/main.c decode.c -lm -o $@

# decode.d adds each file that the spec uses.
decode.c decode.h &: ../decode.moa
	"$(MOAC)" compile $< -o decode.c --depfile decode.d

-include decode.d

.PHONY: clean
clean:
	$(RM) main decode.c decode.h decode.json decode.d
