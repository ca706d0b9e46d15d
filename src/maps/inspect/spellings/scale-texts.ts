/** Finds texts that may state a scale. It does not try to understand them: the user says what they mean. */

/** Each of these is a part of a regular expression. As in "×10" and "value * 0.5", but not "0x10" or "2x16". */
const TIMES = String.raw`(?<![\d.,] ?)(?:[×*·÷]|(?<![a-z])x) ?\d+(?![\d.,]*[a-f]h?\b)|\b10+ ?[×*x倍](?! ?\d|[a-z])`;
/** As in "value/2" and "1:10", but not "230/400" or the path "/10/". */
const DIVIDED = String.raw`(?<![\d.,] ?)/ ?(?:10+|[2458]|16|32|64|128|256|1024)(?![\d/])|\b1 ?[/:] ?10+\b`;
const POWER = String.raw`10 ?\^|10⁻|\b1e-\d|⅒`;
const WORDS = String.raw`tenths|hundredths|zehntel|hundertstel|dixième|centième|décima|centésima|\bdecimi|\btiende|десят[ыи]|сот[ыи][хе]|[十百]分之一|[除乘]以|divided by|multiplied by`;
/** A controller's own parameters have such words in their names. */
const TOPICS = String.raw`小数|\bdecimal(?:e?s|e| p)|implied decimal|décimale|dezimalst|nachkomma|\bscal(?:ed?|ing)\b|skalier|\bfa[ck]tor\b|geteilt`;
/** A number that is a usual scale, unless it ends a range or begins an entry in a list of codes. */
const USUAL_SCALE = String.raw`(?<![\p{Script=Latin}\d.,_]|\d\s*\S{0,3}\s*(?:[-–~〜…]|\.\.|to|bis)\s*\+?)(?:10{1,3}|0[.,]\d+)(?![.,]?\d|\s*[-–~=:/])(?<!10+(?=\s*%))`;
/** An example such as "235 = 23.5". */
const EXAMPLE = String.raw`\b(?<whole>\d+)(?<tenth>\d)\b.{1,20}\b\k<whole>[.,]\k<tenth>|\b(?<before>\d+)[.,](?<after>\d+)\b.{1,20}\b\k<before>\k<after>\b`;

const EXPLICIT = new RegExp([TIMES, DIVIDED, POWER, WORDS].join("|"), "iu");
const SUGGESTED = new RegExp([TOPICS, USUAL_SCALE, EXAMPLE].join("|"), "iu");
const CODE_LIST = /^\d+ ?[-=:] ?\p{L}.*\d ?[-=:] ?\p{L}/su;

/** In a name, a bare 10 is nearly always the number of a channel. In a list of codes, it is a code or part of its text. */
export function mayStateScale(given: string, isName = false): boolean {
  const text = given.replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"));
  return EXPLICIT.test(text) || (!isName && !CODE_LIST.test(text) && SUGGESTED.test(text));
}
