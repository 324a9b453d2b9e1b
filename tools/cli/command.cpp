#include "cli/command.hpp"

#include <cctype>

namespace tool {

Command parse(int argc, char **argv) {
  Command command;
  command.petsc = {argv[0]};
  bool after_option = false;
  for (int k = 1; k < argc; ++k) {
    const std::string word = argv[k];
    const bool is_value = after_option;
    after_option = false;
    if (word == "--compare") {
      command.compare = true;
    } else if (word == "--triangular") {
      command.triangular = true;
    } else if (word == "-o" && k + 1 < argc) {
      ++k;
      command.output = argv[k];
    } else if (word == "-o" || word == "-h" || word.rfind("--", 0) == 0) {
      command.help = true;
    } else if (word[0] == '-' || is_value) {
      command.petsc.push_back(argv[k]);
      after_option = word[0] == '-' && std::isalpha(word[1]) != 0;
    } else {
      command.files.push_back(word);
    }
  }
  return command;
}

}  // namespace tool
