// A subframe (RFC 3153 §1.1). Its length includes the protocol field.
//
//   +---+---+-------------+ - - - - - - - + - - - - - - - - - +-------------+
//   |PFF|LXT|   length    : length (LXT)  : protocol (if PFF) | information |
//   +---+---+-------------+ - - - - - - - + - - - - - - - - - +-------------+

export const PFF = 0x80;
export const LXT = 0x40;
export const MAX_SHORT_LENGTH = 63;
export const MAX_SUBFRAME_LENGTH = 16_383;
