/* foldt cc has each source include this file when ccache runs it. ccache takes foldt cc for the
 * compiler, and so would not notice that FOLDT_CC has changed.
 *
 * The word __TIME__ in this comment makes ccache run the preprocessor every time, and the
 * declaration puts a digest of the true compiler into what it then compares. */
#if defined(FOLDT_COMPILER_) && !defined(__ASSEMBLER__)
struct FOLDT_COMPILER_;
#endif
