#include "compiler/codegen/c_names.h"

#include "compiler/support/text.h"

#include <algorithm>
#include <array>
#include <fmt/core.h>

namespace moa::codegen {
namespace {

// Each list has a space on both sides of every word.

constexpr std::string_view cKeywords =
    " alignas alignof and and_eq asm auto bitand bitor bool break case catch char class co_await co_return co_yield "
    "compl concept const const_cast consteval constexpr constinit continue contract_assert decltype default defer "
    "delete do double dynamic_cast else enum explicit export extern false float for fortran friend goto if inline int "
    "long mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public register "
    "reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast struct switch "
    "template this thread_local throw true try typedef typeid typename typeof typeof_unqual union unsigned using "
    "virtual void volatile while xor xor_eq ";

constexpr std::string_view cObjectMacros =
    " BIG_ENDIAN BUFSIZ BYTE_ORDER CLOCKS_PER_SEC DECIMAL_DIG EDOM EILSEQ EOF ERANGE FILENAME_MAX FOPEN_MAX I INFINITY "
    "LITTLE_ENDIAN MAXFLOAT NAN NDEBUG NFDBITS NULL PDP_ENDIAN TMP_MAX WCONTINUED WEOF WEXITED WIN32 WNOHANG WNOWAIT "
    "WSTOPPED WUNTRACED complex errno i386 imaginary linux math_errhandling noreturn stderr stdin stdout unix ";

constexpr std::string_view cMacroFamilies =
    " BOOL_ CHAR_ DBL_ EXIT_ FD_ FE_ FLT_ FP_ HUGE_ INT LDBL_ LLONG_ LONG_ L_ MATH_ MB_ M_ PTRDIFF_ P_ RAND_ RENAME_ "
    "SCHAR_ SEEK_ SHRT_ SIG_ SIZE_ SNAN UCHAR_ UINT ULLONG_ ULONG_ USHRT_ WCHAR_ WINT_ ";

constexpr std::string_view calledFunctions =
    " cos cosf erf erff exp expf fabs fabsf floor floorf fma fmaf fmod fmodf "
    "free log logf malloc memcpy memset pow powf sin sinf sqrt sqrtf tanh tanhf ";

/// Each also has forms that end in one of `mathSuffixes`.
constexpr std::string_view mathFunctions =
    " acos acosh acospi asin asinh asinpi atan atan2 atan2pi atanh atanpi cabs cacos cacosh canonicalize carg casin "
    "casinh catan catanh cbrt ccos ccosh ceil cexp cimag clog clog10 compoundn conj copysign cos cosh cospi cpow "
    "cproj creal csin csinh csqrt ctan ctanh dadd ddiv dfma dmul drem dsqrt dsub erf erfc exp exp10 exp10m1 exp2 "
    "exp2m1 expm1 fabs fadd fdim fdiv ffma finite floor fma fmax fmaximum fmaxmag fmin fminimum fminmag fmod fmul "
    "frexp fromfp fromfpx fsqrt fsub gamma getpayload hypot ilogb isinf isnan j0 j1 jn ldexp lgamma llogb llrint "
    "llround log log10 log10p1 log1p log2 log2p1 logb logp1 lrint lround modf nan nearbyint nextafter nextdown "
    "nexttoward nextup pow pow10 pown powr remainder remquo rint rootn round roundeven rsqrt scalb scalbln scalbn "
    "setpayload signbit significand sin sincos sinh sinpi sqrt tan tanh tanpi tgamma totalorder trunc ufromfp "
    "ufromfpx y0 y1 yn ";
constexpr std::string_view mathSuffixes = " f l f16 f32 f64 f128 f32x f64x _r f_r l_r ";

constexpr std::string_view libraryNames =
    " FILE a64l abort abs accept access alarm aligned_alloc alloca arc4random asctime assert at_quick_exit atexit "
    "atof atoi atol atoll basename bcmp bcopy bind brk bsearch bzero calloc chdir chmod chown clearenv clearerr clock "
    "clock_gettime close connect crypt ctime daemon daylight difftime div dlclose dlopen dlsym drand48 dup dup2 ecvt "
    "environ erand48 execl execle execlp execv execve execvp exit explicit_bzero fclose fcvt fd_mask fd_set fdopen "
    "feof ferror fflush ffs ffsl ffsll fgetc fgetpos fgets fileno fopen fork fpclassify fprintf fputc fputs fread "
    "freopen fscanf fseek fsetpos fstat fsync ftell fwrite gcvt getc getchar getcwd getdelim getenv getline "
    "getloadavg getopt getpid gets getsubopt gettext getw gmtime grantpt index initstate ioctl isalnum isalpha "
    "isascii isatty isblank iscanonical iscntrl isdigit iseqsig isfinite isgraph isgreater isgreaterequal isless "
    "islessequal islessgreater islower isnormal isprint ispunct issignaling isspace issubnormal isunordered isupper "
    "isxdigit iszero jrand48 kill l64a labs lcong48 ldiv link listen llabs lldiv localeconv localtime longjmp lrand48 "
    "lseek main mblen mbstowcs mbtowc memalign memccpy memchr memcmp memfrob memmem memmove mempcpy memrchr mkdir "
    "mkdtemp mkstemp mktemp mktime mmap mrand48 munmap nanosleep nice nrand48 offsetof on_exit open pause pclose "
    "perror pipe poll popen pread printf pselect ptsname putc putchar putenv puts putw pwrite qsort quick_exit raise "
    "rand random read realloc reallocarray realpath recv remove rename rewind rindex rmdir rpmatch sbrk scanf seed48 "
    "select send setbuf setenv setjmp setlocale setstate setvbuf signal signgam sleep snprintf socket sprintf srand "
    "srand48 srandom sscanf stat std stpcpy stpncpy strcasecmp strcat strchr strcmp strcoll strcpy strcspn strdup "
    "strerror strftime strlcat strlcpy strlen strncasecmp strncat strncmp strncpy strndup strnlen strpbrk strrchr "
    "strsep strsignal strspn strstr strtod strtof strtok strtol strtold strtoll strtoul strtoull strxfrm swab sync "
    "syscall sysconf system time timezone tmpfile tmpnam toascii tolower toupper truncate u_char u_int u_long u_short "
    "uint ulong ungetc unlink unreachable unsetenv ushort usleep va_arg va_copy va_end va_list va_start valloc "
    "vfprintf vprintf vsnprintf vsprintf wait wcstombs wctomb write WEXITSTATUS WIFCONTINUED WIFEXITED WIFSIGNALED "
    "WIFSTOPPED WSTOPSIG WTERMSIG arc4random_buf arc4random_uniform be16toh be32toh be64toh htobe16 htobe32 htobe64 "
    "htole16 htole32 htole64 le16toh le32toh le64toh mkstemps qecvt qfcvt qgcvt strtoq strtouq ";

/// The forms that are re-entrant or take a locale.
constexpr std::string_view librarySuffixes = " _r _l ";

constexpr std::string_view reservedPrefixes = " _ moa_ MOA_ omp_ GOMP_ kmp_ KMP_ acc_on_ acc_device_ pthread_ posix_ ";

template <typename Test> bool anyWord(std::string_view list, const Test &test) {
  for (std::size_t start = 1; start < list.size();) {
    const std::size_t end = list.find(' ', start);
    if (test(list.substr(start, end - start))) {
      return true;
    }
    start = end + 1;
  }
  return false;
}

bool isListed(std::string_view list, std::string_view name) {
  std::size_t at = list.find(name);
  while (at != std::string_view::npos && (list[at - 1] != ' ' || list[at + name.size()] != ' ')) {
    at = list.find(name, at + 1);
  }
  return at != std::string_view::npos;
}

bool isListedWithSuffix(std::string_view list, std::string_view suffixes, std::string_view name) {
  return isListed(list, name) || anyWord(suffixes, [&](std::string_view suffix) {
           return name.size() > suffix.size() && name.ends_with(suffix) &&
                  isListed(list, name.substr(0, name.size() - suffix.size()));
         });
}

bool startsWithOneOf(std::string_view prefixes, std::string_view name) {
  return anyWord(prefixes, [&](std::string_view prefix) { return name.starts_with(prefix); });
}

bool isDigitInC(char character) { return character >= '0' && character <= '9'; }
bool isLowerInC(char character) { return character >= 'a' && character <= 'z'; }

/// `INT8_MAX` and `M_PIf` are in a family. `M_in` and `INTEREST` are not.
bool isInMacroFamily(std::string_view name) {
  const std::size_t underscore = name.find('_');
  const bool continuesAsMacro = underscore < name.size() - 1 && !isLowerInC(name[underscore + 1]);
  return (continuesAsMacro || name.starts_with("SNAN")) && !name.ends_with('_') &&
         startsWithOneOf(cMacroFamilies, name);
}

constexpr std::array<std::string_view, 25> greekLetterNames{
    "alpha", "beta",    "gamma", "delta", "epsilon", "zeta",  "eta", "theta",   "iota", "kappa", "lambda", "mu",   "nu",
    "xi",    "omicron", "pi",    "rho",   "sigma",   "sigma", "tau", "upsilon", "phi",  "chi",   "psi",    "omega"};

std::string spellCharacter(char32_t character) {
  if (character >= U' ' && character <= U'~') {
    return {static_cast<char>(character)};
  }
  if (character >= U'α' && character <= U'ω') {
    return std::string(greekLetterNames.at(character - U'α'));
  }
  if (character >= U'Α' && character <= U'Ω') {
    std::string name(greekLetterNames.at(character - U'Α'));
    name.front() = static_cast<char>(name.front() - 'a' + 'A');
    return name;
  }
  if (character >= U'₀' && character <= U'₉') {
    return {static_cast<char>('0' + (character - U'₀'))};
  }
  return fmt::format("u{:04X}", static_cast<unsigned>(character));
}

} // namespace

std::string asciiSpelling(std::string_view text) {
  std::string spelling;
  while (!text.empty()) {
    // A stray byte stands for itself.
    const Character next = firstCharacter(text);
    spelling += spellCharacter(next.length > 0 ? next.code : static_cast<unsigned char>(text.front()));
    text.remove_prefix(std::max<std::size_t>(next.length, 1));
  }
  return spelling;
}

bool isInWord(char c) { return isLowerInC(c) || isDigitInC(c) || c == '_' || (c >= 'A' && c <= 'Z'); }

bool isReservedForVariables(std::string_view name) {
  // POSIX reserves every name that ends in `_t`, but short ones such as `k_t` are subscripts in formulas.
  return startsWithOneOf(reservedPrefixes, name) || isListed(cKeywords, name) || isListed(cObjectMacros, name) ||
         isListed(calledFunctions, name) || isInMacroFamily(name) || (name.ends_with("_t") && name.size() > 5);
}

bool isReservedForFunctions(std::string_view name) {
  return isReservedForVariables(name) || name.ends_with("_t") ||
         isListedWithSuffix(mathFunctions, mathSuffixes, name) ||
         isListedWithSuffix(libraryNames, librarySuffixes, name);
}

std::string spellInC(std::string_view name) {
  std::string spelling = asciiSpelling(name);
  std::ranges::replace_if(spelling, [](char character) { return !isInWord(character); }, '_');
  // `moa` counts too, since a suffix may follow.
  if (spelling.empty() || isDigitInC(spelling.front()) || startsWithOneOf(reservedPrefixes, spelling + "_")) {
    spelling.insert(0, spelling.starts_with('_') ? "u" : "u_");
  }
  return spelling;
}

std::string_view nextToken(std::string_view &source) {
  std::size_t start = 0;
  while (start < source.size() && (source[start] <= ' ' || (source[start] == '/' && source.substr(start, 2) == "/*"))) {
    start = source[start] == '/' ? source.find("*/", start) + 2 : start + 1;
  }
  std::size_t end = start;
  while (end < source.size() && isInWord(source[end])) {
    ++end;
  }
  const std::string_view token = source.substr(start, std::max<std::size_t>(end - start, 1));
  source.remove_prefix(start + token.size());
  return token;
}

std::string NameTable::take(const std::string &hint) {
  std::vector<std::string> &forms = forms_[hint];
  std::size_t &count = counts_[hint];
  const std::size_t previousCount = count;
  do {
    if (count == forms.size()) {
      const std::string stem = spellInC(hint);
      const std::string name =
          count == 0 ? stem : concat(stem, isDigitInC(stem.back()) ? "_" : "", std::to_string(count + 1));
      forms.push_back(isReservedForVariables(name) ? name + "_" : name);
    }
  } while (!taken_.insert(forms[count++]).second);
  history_.push_back({.name = forms[count - 1], .hint = hint, .previousCount = previousCount});
  return forms[count - 1];
}

void NameTable::release(std::size_t mark) {
  for (; history_.size() > mark; history_.pop_back()) {
    taken_.erase(history_.back().name);
    counts_[history_.back().hint] = history_.back().previousCount;
  }
}

} // namespace moa::codegen
