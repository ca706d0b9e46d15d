/** Finds texts that may state a scale. It does not try to understand them: the user says what they mean. */

const anyOf = (...parts: RegExp[]): RegExp => new RegExp(parts.map(({ source }) => source).join("|"), "iu");

const EXPLICIT = anyOf(
  // "×10" and "value * 0.5", but not "0x10", "2x16" or the terminal "X1".
  /(?<![\d.,] ?)(?:[×*·÷] ?\d|(?<![a-z])x ?(?:10+|0[.,]\d+)\b|(?:value|raw|wert) ?x ?\d)|\b10+ ?[×*x倍](?! ?\d|[a-z])/u,
  // "value/2" and "1:10", but not "230/400" or the path "/10/".
  /(?<![\d.,] ?)(?:\/|div) ?(?:10+|[2458]|16|32|64|128|256|1024)(?![\d/])|\b1 ?[/:] ?10+\b/u,
  /10 ?\^|10⁻|\b1e-\d|⅒|(?<![\d.,±] ?)0[.,]\d|[x#]{2}\.[x#]|\bq\d+\.\d|lsb ?=|\b[dc]°[cf]/u,
  /tenths|hundredths|(?:divide|multipl)\w* by|times ten|counts? per|half.degree|(?:deci|centi).?(?:deg|[cf]\b)/u,
  /zehntel|hundertstel|zehnfach|dixième|centième|décim[ao]s|centésim|\bdecimi|\btiende|tiondel|kymmenesos|tized/u,
  /desetin|onda bir|десят[ыи]|сот[ыи][хе]|[十百](?:分之一|倍)|[除乘]以/u,
);

const SUGGESTED = anyOf(
  // A controller's own parameters have such words in their names.
  /\bdecimal(?:e?s|e| p)|implied decimal|\d ?dp\b|\bscal(?:ed|ing)\b|décimale|dezimalst|kommastell|skalier|geteilt/u,
  /小数|소수|запят|przecink|ondalık|dělitel|des\. míst|^exp(?:onent)?$/u,
  // A usual scale, unless it ends a range, is a default or a percentage, or begins an entry in a list of codes.
  /(?<![\p{Script=Latin}\d.,_]|\d\s*\S{0,3}\s*(?:[-–~〜…]|\.\.|to|bis)\s*\+?|(?:default|factory)\D{0,12})10{1,3}(?![.,]?\d|\s*[-–~=:/%])/u,
  // An example: "235 means 23.5", "250 for 25 degrees", or "0..27648 = 0..400".
  /\b(?<whole>\d+)(?<tenth>\d)\b.{1,20}\b\k<whole>[.,]\k<tenth>|\b(?<before>\d+)[.,](?<after>\d+)\b.{1,20}\b\k<before>\k<after>\b/u,
  /\b(?<shown>[1-9]\d+)00?\b\D{1,12}\k<shown>\b|\.\. ?\d+ ?= ?-?\d/u,
);

const CODE_LIST = /^\d+ ?[-=:] ?\p{L}.*\d ?[-=:] ?\p{L}/su;

/** In a name, a bare 10 is nearly always the number of a channel. In a list of codes, it is a code or part of its text. */
export function mayStateScale(given: string, isName = false): boolean {
  const text = given.replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"));
  return EXPLICIT.test(text) || (!isName && !CODE_LIST.test(text) && SUGGESTED.test(text));
}

/** Whether the cell stands for the text above it. */
export function isDitto(cell: string): boolean {
  return /^(-?["〃″„”]-?|ditto|dto\.?|s\. ?o\.|(same )?as above|wie oben|同上)$/i.test(cell);
}
