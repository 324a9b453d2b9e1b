// Reading options, with errors that name the option and what it allows.
#pragma once

#include <strings.h>

#include <array>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <optional>
#include <vector>

#include "support/error.hpp"

namespace dpcg {

template <std::size_t Count>
using Names = std::array<const char *, Count>;

template <class Enum, std::size_t Count>
const char *name_of(Enum value, const Names<Count> &names) {
  return names.at(static_cast<std::size_t>(value));
}

/// An open options block. Each call lists one option under -help, and changes its variable if the option is set.
class Options {
 public:
  /// `stem` begins the name of every option, as in "-ksp_dpcg_".
  Options(OptionItems items, std::string stem) : items_(items), stem_(std::move(stem)) {}

  /// Returns whether the option is set.
  template <class Enum, std::size_t Count>
  bool choice(const char *name, const char *help, const Names<Count> &names, Enum &value) const {
    std::string allowed;
    for (const char *one : names) allowed += text(allowed.empty() ? "" : ", ", one);
    const auto given = word(name, text(help, " (", allowed, ")"), name_of(value, names));
    if (!given) return false;
    for (std::size_t k = 0; k < Count; ++k)
      if (strcasecmp(given->c_str(), names[k]) == 0) {
        value = static_cast<Enum>(k);
        return true;
      }
    refuse(name, *given, "one of " + allowed);
  }
  void integer(const char *name, const char *help, PetscInt least, PetscInt &value) const {
    const auto given = word(name, help, text(value));
    if (given && !parse(*given, least, value)) refuse(name, *given, text("a whole number of at least ", least));
  }
  /// Up to `most` positive integers, separated by commas.
  void sizes(const char *name, const char *help, std::size_t most, std::vector<PetscInt> &values) const {
    const auto given = word(name, help, "");
    if (!given) return;
    std::vector<PetscInt> parsed;
    std::istringstream stream(*given + ",");
    for (std::string part; std::getline(stream, part, ',');)
      if (!parse(part, 1, parsed.emplace_back()) || parsed.size() > most)
        refuse(name, *given, text("up to ", most, " positive whole numbers separated by commas"));
    values = parsed;
  }
  /// A number in [least, below), or in (least, below) if `strictly`.
  void real(const char *name, const char *help, double least, bool strictly, double below, double &value) const {
    const auto given = word(name, help, text(value));
    if (!given) return;
    char *end = nullptr;
    const double number = std::strtod(given->c_str(), &end);
    if (given->empty() || *end != 0 || !(strictly ? number > least : number >= least) || !(number < below))
      refuse(name, *given, text("a number in ", strictly ? "(" : "[", least, ", ", below, ")"));
    value = number;
  }
  void flag(const char *name, const char *help, bool &value) const {
    const OptionItems PetscOptionsObject = items_;  // NOLINT(readability-identifier-naming): PETSc's macros use it
    PetscBool given = value ? PETSC_TRUE : PETSC_FALSE;
    check(PetscOptionsBool((stem_ + name).c_str(), help, nullptr, given, &given, nullptr));
    value = given == PETSC_TRUE;
  }

 private:
  std::optional<std::string> word(const char *name, const std::string &help, const std::string &current) const {
    const OptionItems PetscOptionsObject = items_;  // NOLINT(readability-identifier-naming): PETSc's macros use it
    std::array<char, 256> value{};
    PetscBool set = PETSC_FALSE;
    check(PetscOptionsString((stem_ + name).c_str(), help.c_str(), nullptr, current.c_str(), value.data(), value.size(),
                             &set));
    return set == PETSC_TRUE ? std::optional<std::string>(value.data()) : std::nullopt;
  }
  static bool parse(const std::string &word, PetscInt least, PetscInt &value) {
    char *end = nullptr;
    const double number = std::strtod(word.c_str(), &end);
    if (word.empty() || *end != 0 || number != std::floor(number) || number < static_cast<double>(least) ||
        number >= static_cast<double>(std::numeric_limits<PetscInt>::max()))
      return false;
    value = static_cast<PetscInt>(number);
    return true;
  }
  [[noreturn]] void refuse(const char *name, const std::string &given, const std::string &allowed) const {
    throw Error(PETSC_ERR_ARG_OUTOFRANGE, text("Option -", items_->prefix != nullptr ? items_->prefix : "",
                                               stem_.substr(1), name, " must be ", allowed, ", not '", given, "'"));
  }

  OptionItems items_;
  std::string stem_;
};

}  // namespace dpcg
