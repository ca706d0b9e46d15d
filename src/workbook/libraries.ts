/** The libraries that read a workbook. The build bundles them into this file, so users need not install them. */
export { Unzip, UnzipInflate, unzipSync } from "fflate";
export { format, isDateFormat, isPercentFormat } from "numfmt";
export { decode, Parser } from "saxen";
