#include "tools/cli/command.h"

int main(int argc, char **argv) {
    return run_program(argc - 1, argv + 1);
}
